# Brault et al. 2022, Lancet Regional Health - Western Pacific, doi 10.1016/j.lanwpc.2022.100634.
# Only the paper's abstract and supplement were to hand, so each input says how far it is the paper's own.
description: COVID-19 in Wallis and Futuna after the borders reopen
strata:
  age: [0-4, 5-9, 10-14, 15-19, 20-24, 25-29, 30-34, 35-39, 40-44, 45-49, 50-54, 55-59, 60-64, 65-69, 70-74, 75+]
  vaccine: [none, two_old, three_old, two_recent, three_recent, four]
  risk: [low, intermediate, high]
compartments: [S, E1, E2, I_mild, I_severe, H_wait, H, R]

parameters:
  # People
  residents:
    by: age
    values: [815, 1014, 1120, 978, 578, 587, 614, 740, 872, 890, 717, 724, 571, 472, 385, 481]
    unit: people
    status: substitute
    source: UN World Population Prospects for 2018, scaled to the paper's Table S1 and the census total of 11,558
  adult_share:
    by: age
    values: {0-14: 0, 15-19: 310 / 978, 20+: 1}
    status: substitute
    source: the same ages by single year
  adult_risk:
    by: [age, risk]
    values:
      0-29: [0.36, 0.43, 0.21]
      30-39: [0.23, 0.50, 0.27]
      40-49: [0.19, 0.47, 0.34]
      50-59: [0.15, 0.44, 0.41]
      60+: [0.17, 0.36, 0.47]
    status: published
    source: Table S1
  child_risk: {by: risk, values: [1, 0, 0], status: assumed, source: Table S1 covers only adults}
  adult_vaccination:
    by: vaccine
    values: {none: 0.187, two_old: 0.410, three_old: 0.403, rest: 0}
    status: assumed
    source: the Pacific Community's totals, taken to be all adults, evenly by age, and all old doses
  child_vaccination: {by: vaccine, values: {none: 1, rest: 0}, status: assumed, source: no figures by age were found}
  after_booster:
    by: vaccine
    values:
      none: adult_vaccination
      two_old: 0
      three_old: 0
      two_recent: adult_vaccination
      three_recent: adult_vaccination + adult_vaccination[vaccine=two_old]
      four: adult_vaccination + adult_vaccination[vaccine=three_old]
    description: the adults' shares once all those with old doses have had one more
    status: assumed
    source: the paper's booster plan is not in its supplement
  boosted:
    value: 0
    description: the share of those with old doses who get one more before reopening
    status: assumed
    source: none in the reference scenario
  risk_share: adult_share * adult_risk + (1 - adult_share) * child_risk
  vaccine_share: >
    adult_share * ((1 - boosted) * adult_vaccination + boosted * after_booster)
    + (1 - adult_share) * child_vaccination
  population: residents * vaccine_share * risk_share

  # Contacts. With the real matrix to hand: --set 'fiji_contacts={by: age, file: fiji.csv}'
  fiji_population:
    by: age
    values: [89390, 87750, 82927, 75208, 71883, 70062, 66837, 68117, 57042, 49481, 47401, 44036, 34160, 22959, 15417, 13774]
    unit: people
    status: substitute
    source: UN World Population Prospects 2019
  fiji_daily_contacts:
    by: age
    values: [11.6, 17.3, 21.8, 22.1, 14.6, 14.9, 14.6, 15.4, 15.0, 12.8, 13.2, 12.0, 10.7, 9.2, 8.8, 7.3]
    unit: contacts a day
    status: substitute
    source: the means by age of the Fiji matrix of Prem et al. 2021
  fiji_contacts: assortative(fiji_daily_contacts, fiji_population)
  printed_correction:
    value: 0
    description: 1 takes the density correction as the supplement prints it, which is upside down
    status: assumed
    source: Arregui et al. 2018, whose method the supplement cites
  contacts: >
    (1 - printed_correction) * density_corrected(fiji_contacts, fiji_population, residents)
    + printed_correction * density_corrected(fiji_contacts, residents, fiji_population)
  contact_level: {value: 1, description: the share of contacts that remain, status: assumed, source: no distancing}

  # Transmission
  r0: {value: 5, description: of an unvaccinated population, status: published, source: the medium level of the abstract}
  p_contact:
    r0: r0
    at: {ve_infection: 0, ve_infectiousness: 0, contact_level: 1}
    description: the chance of infection in one contact
  introductions: {value: 3, unit: infections a week, status: assumed, source: not in the supplement}
  latent_days: {value: 2.5, unit: days, status: published, source: supplement}
  presymptomatic_days: {value: 1, unit: days, status: published, source: supplement}
  symptomatic_days: {value: 2, unit: days, status: published, source: supplement}
  days_to_admission: {value: 4, unit: days, status: published, source: supplement}
  hospital_stay: {value: 11, unit: days, status: published, source: supplement}

  # Vaccines
  ve_infection:
    by: vaccine
    values: [0, 0.248, 0.35, 0.441, 0.659, 0.659]
    status: substitute
    source: &vaccine_source Chapman et al.'s model of French Polynesia; three_old from UKHSA figures; four assumed
  ve_infectiousness:
    by: vaccine
    values: [0, 0.24, 0.24, 0.37, 0.37, 0.37]
    status: substitute
    source: *vaccine_source
  ve_admission:
    by: vaccine
    values: [0, 0.569, 0.615, 0.708, 0.804, 0.804]
    description: once infected
    status: substitute
    source: *vaccine_source

  # Severe disease
  risk_france:
    by: age
    values: {0-19: 0.001, 20-29: 0.00222, 30-39: 0.00467, 40-49: 0.0098, 50-59: 0.0222, 60-69: 0.0505, 70-74: 0.115, 75+: 0.189}
    description: the chance of admission once infected
    status: substitute
    source: Lapidus et al. 2021, interpolated; children from Salje et al. 2020
  intermediate_risk: {value: 2, description: relative to low risk, status: assumed, source: no study was found}
  high_risk: {value: 4.15, description: relative to low risk, status: substitute, source: Auvigne et al. 2022}
  relative_risk: {by: risk, values: [1, intermediate_risk, high_risk]}
  prevalence_france: {value: risk_share, status: assumed, source: taken to be that of Wallis and Futuna}
  severity:
    value: 1.2
    description: stands for the variant, and for the unknown prevalence in France
    status: calibrated
    source: to the paper's 134 admissions
  p_severe: >
    severity * risk_france * relative_risk / sum(prevalence_france * relative_risk, risk)
    * (1 - ve_admission) * (1 - p_treated * treatment_effectiveness)
  beds:
    value: 51
    description: for all purposes
    status: substitute
    source: derived from the 2022 report of IEOM

  # Treatment
  treatment_target:
    by: [age, risk]
    values: {65+: [0, 1, 1], 40-64: [0, 0, 1], rest: 0}
    status: published
    source: abstract
  treatment_coverage:
    value: 0
    description: the share of the target groups that is treated; 0.5 in the paper's treatment scenarios
    status: published
    source: abstract
  treatment_effectiveness: {value: 0.88, description: against admission, status: substitute, source: the EPIC-HR trial}
  p_treated: treatment_coverage * treatment_target

initial: {S: rest}

transitions:
  infection:
    from: S
    to: E1
    rate: >
      introductions / (7 * sum(population)) + p_contact * contact_level * (1 - ve_infection)
      * mix(contacts, (1 - ve_infectiousness) * (E2 + I_mild + I_severe))
  incubation: {from: E1, to: E2, duration: latent_days}
  onset: {from: E2, to: {I_severe: p_severe, I_mild: rest}, duration: presymptomatic_days}
  recovery: {from: I_mild, to: R, duration: symptomatic_days}
  worsening: {from: I_severe, to: H_wait, duration: symptomatic_days}
  admission: {from: H_wait, to: H, duration: days_to_admission}
  discharge: {from: H, to: R, duration: hospital_stay}

outputs:
  H: {label: Beds in use}
  infection: {label: New infections}
  onset: {label: People falling ill}
  admission: {label: Admissions}
metrics:
  admissions_90d: {value: "total(admission, 0, 90)", label: Admissions in 90 days}
  peak_beds: {value: peak(H), label: Peak beds in use}
  beds_run_out: {value: peak(H) > beds, label: Beds run out}
  attack_rate: {value: total(infection) / sum(population), label: Share infected, unit: share}
  epidemic_start:
    label: Start of the epidemic
    value: first_day(cumulative(infection) >= 100)
    unit: day
    description: the first day with 100 infections so far (an assumed definition)
  doubling_time:
    label: Doubling time
    value: doubling_time(infection, epidemic_start, first_day(cumulative(infection) >= 1000))
    unit: days
    description: of daily infections, from 100 infections to 1,000 (an assumed definition)
  treated_90d:
    label: People treated in 90 days
    value: total(p_treated * onset, 0, 90)
    description: the chance of treatment times those who fall ill (an assumed definition)
