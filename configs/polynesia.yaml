# Bisson and Oyono 2022, Pacific Health 5, doi 10.24135/pacifichealth.v5i.59.
kind: network
description: An outbreak on a contact graph
graph:
  layout: lattice
  vertices: vertices
  degree: {mean: mean_degree, at_least: least_degree}
  reach: reach
vaccination: {order: random, action: all_or_nothing}

parameters:
  vertices: {value: 250000, description: a 500 by 500 lattice, status: published, source: the paper's model}
  mean_degree: {value: 12, description: of a Poisson law, status: published, source: the paper's model}
  least_degree: {value: 4, status: published, source: the paper's model}
  reach: {value: 14, unit: lattice steps, status: calibrated, source: to the paper's diameter of about 30}
  incubation_days:  # a median of 5.1 days, with 97.5% within 11.5
    per_person: {lognormal: {median: 5.1, log_sd: log(11.5 / 5.1) / 1.959964}}
    unit: days
    status: published
    source: Lauer et al. 2020, which the paper cites
  contagious_days: {value: 7, unit: days, status: assumed, source: the paper gives none}
  r0: {value: 2.0, status: calibrated, source: "to the paper's final incidence, 75 to 85%"}
  transmission: {r0: r0, description: the hazard along one edge, unit: per day}
  seeds: {value: 10, unit: people, status: assumed, source: the paper gives none}
  vaccinated: {value: 0, description: the share vaccinated before the outbreak, status: published, source: Figure 2}
  efficacy: {value: 1, status: published, source: the paper's vaccinated are immune}
