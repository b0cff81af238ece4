# Equation (3) and Table 1 of the supplement of Mar et al. 2024, PharmacoEconomics, doi 10.1007/s40273-023-01326-y.
description: The SHARUCD model of COVID-19 in the Basque Country
compartments: [S, H, A, R, U, D]  # susceptible, severe, mild or asymptomatic, recovered, in ICU, dead

parameters:
  population: {value: 2207776, unit: people, status: published, source: Table 1}
  beta: {value: 3.25 * gamma, description: transmission, unit: per day, status: published, source: Table 1}
  gamma: {value: 0.0515, description: recovery, unit: per day, status: published, source: Table 1}
  eta: {value: 0.075, description: share of infections that are severe, status: published, source: Table 1}
  phi: {value: 1.625, description: infectiousness of a mild case against a severe one, status: published, source: Table 1}
  nu: {value: 0.113, description: admission to ICU, unit: per day, status: published, source: "Table 1, printed as u"}
  mu: {value: 0.0205, description: death, unit: per day, status: published, source: Table 1}
  xi: {value: 0.1, description: share of mild cases that are detected, status: published, source: Table 1}
  rho: {value: exp(-12), description: imports, status: published, source: Table 1}
  lambda: beta * (H + phi * A + rho * N) / N

initial:
  S: rest
  H: {value: 65, status: published, source: Table 1}
  A: {value: 200, status: published, source: Table 1}
  U: {value: 25, status: published, source: Table 1}
  D: {value: 1, status: published, source: Table 1}

transitions:
  severe_infection: {from: S, to: H, rate: eta * lambda}
  detected_infection: {from: S, to: A, rate: xi * (1 - eta) * lambda}
  undetected_infection: {from: S, to: A, rate: (1 - xi) * (1 - eta) * lambda}
  severe_recovery: {from: H, to: R, rate: gamma}
  detected_recovery: {from: A, to: R, rate: xi * gamma}
  undetected_recovery: {from: A, to: R, rate: (1 - xi) * gamma}
  icu_recovery: {from: U, to: R, rate: gamma}
  icu_admission: {from: H, to: U, rate: nu}
  ward_death: {from: H, to: D, rate: mu}
  icu_death: {from: U, to: D, rate: mu}

outputs:  # the starting counts are Table 1's
  C_H: {value: 57 + cumulative(severe_infection), unit: people, label: Admissions so far}
  C_A: {value: 40 + cumulative(detected_infection), unit: people, label: Detected mild cases so far}
  C_U: {value: 15 + cumulative(icu_admission), unit: people, label: ICU admissions so far}
  C_R: {value: cumulative(severe_recovery + detected_recovery + icu_recovery), unit: people, label: Recorded recoveries so far}
  S: {label: Susceptible}
  H: {label: Severe cases}
  A: {label: Mild or asymptomatic cases}
  R: {label: Recovered}
  U: {label: In intensive care}
  D: {label: Deaths so far}
