# Figure 1 of Mar et al. 2024. The paper shapes beta with control functions that it does not give, so this is a reading.
# To see the data too, add `--set data=FILE`; docs/basque.md says where they are.
description: Does SHARUCD, with control functions, follow the Basque Country's epidemic of 2020?
model: sharucd
engine: gillespie
start: 2020-03-04
days: 303  # to the end of 2020
replicates: 200
seed: 1
caveats:
  - The paper does not give its control functions. Ours are five smooth steps, fitted to the admissions of 2020.
  - "Two assumptions depart from the paper: nu is read as a share of admissions, and detection rises in the summer."

parameters:
  steepness: {value: 0.261, unit: per day, status: calibrated, source: &fit the scenario basque_control_fit}
  day_1: {value: 25.13, description: half way into the lockdown, status: calibrated, source: *fit}
  day_2: {value: 135.2, description: half way into the summer's rise, status: calibrated, source: *fit}
  day_3: {value: 187.8, description: half way into September's fall, status: calibrated, source: *fit}
  day_4: {value: 225.5, description: half way into October's rise, status: calibrated, source: *fit}
  day_5: {value: 256.8, description: half way into November's fall, status: calibrated, source: *fit}
  level_0: {value: 3.25, unit: times gamma, status: published, source: Table 1}
  level_1: {value: 0.141, unit: times gamma, status: calibrated, source: *fit}
  level_2: {value: 1.37, unit: times gamma, status: calibrated, source: *fit}
  level_3: {value: 0.539, unit: times gamma, status: calibrated, source: *fit}
  level_4: {value: 1.12, unit: times gamma, status: calibrated, source: *fit}
  level_5: {value: 0.463, unit: times gamma, status: calibrated, source: *fit}
  fitted_beta:
    value: >
      gamma * (level_0
      + (level_1 - level_0) * sigmoid(steepness * (t - day_1))
      + (level_2 - level_1) * sigmoid(steepness * (t - day_2))
      + (level_3 - level_2) * sigmoid(steepness * (t - day_3))
      + (level_4 - level_3) * sigmoid(steepness * (t - day_4))
      + (level_5 - level_4) * sigmoid(steepness * (t - day_5)))
    unit: per day
    status: assumed
    source: the form of five smooth steps; their days and levels are calibrated
  beta: fitted_beta
  xi:
    value: 0.1 + 0.9 * sigmoid(0.1 * (t - 2020-06-21))
    description: share of mild cases that are detected
    status: assumed
    source: Table 1's 0.1 in spring, and every case from summer; chosen with the reported cases in view
  icu_share:
    value: 0.113
    description: share of admissions that reach intensive care
    status: assumed
    source: Table 1's nu, read as a share; as a rate it sends 61% there, and the data of 2020 have 8.5%
  nu: icu_share / (1 - icu_share) * (gamma + mu)

outputs:
  cases: {value: severe_infection + detected_infection, unit: people a day, label: Cases}
  admissions: {value: severe_infection, unit: people a day, label: Admissions}
  icu_admissions: {value: icu_admission, unit: people a day, label: ICU admissions}
  deaths: {value: ward_death + icu_death, unit: people a day, label: Deaths}
  # Like the model's C_H and C_U, these begin at Table 1's counts.
  cases_so_far: {value: 97 + cumulative(cases), unit: people, label: Cases so far}
  deaths_so_far: {value: 1 + cumulative(deaths), unit: people, label: Deaths so far}
metrics:
  cases_2020:
    label: Cases in 2020
    value: total(cases, 2020-03-04, 2021-01-01)
    published: {baseline: {value: 115389, source: &seen "the data (ISCIII), which prompted the two assumptions"}}
  admissions_2020:
    label: Admissions in 2020
    value: total(admissions, 2020-03-04, 2021-01-01)
    published: {baseline: {value: 11893, source: "the data (ISCIII), to which beta was fitted"}}
  icu_admissions_2020:
    label: ICU admissions in 2020
    value: total(icu_admissions, 2020-03-04, 2021-01-01)
    published: {baseline: {value: 1008, source: *seen}}
  deaths_2020:
    label: Deaths in 2020
    value: total(deaths, 2020-03-04, 2021-01-01)
    published: {baseline: {value: 3048, source: "the data (ISCIII), to which nothing was fitted"}}

observed:
  reported_cases: {output: cases, column: cases, from: 2020-03-04}
  reported_admissions: {output: admissions, column: hospital_admissions, from: 2020-03-04}
  reported_icu_admissions: {output: icu_admissions, column: icu_admissions, from: 2020-03-04}
  reported_deaths: {output: deaths, column: deaths, from: 2020-03-04}
