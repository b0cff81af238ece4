# Figures 2 to 5 of Mar et al. 2024. What was averted is the projection less what was observed. It hangs on which beta is
# held, which `episcen sweep` shows. To draw the data too, add `--set data=FILE`; docs/basque.md says where they are.
description: What did vaccination avert in the Basque Country, from January to June 2021?
extends: basque_control
days: 484  # to the end of June 2021
plot_from: 2021-01-01
caveats:
  - The held beta is calibrated to the study's savings, so these figures are no estimate of what vaccines did.
  - The signs of the means are the paper's, and the sizes are not reproduced. December's own beta gives the wrong signs.
  - Replicates run from March 2020 and are not held to the data, so some project fewer than were observed.
  - The control functions, the share in intensive care and the detection are those of basque_control, not the paper's.

parameters:
  held_beta:
    value: 0.733
    description: transmission from January 2021 on, without vaccines; December's is 0.463
    unit: times gamma
    status: calibrated
    source: so that care_saved is the study's 26.44 million euros
  beta: fitted_beta * (t < 2021-01-01) + held_beta * gamma * (t >= 2021-01-01)
  observed_cases: {value: 89878, status: substitute, source: &observed "ISCIII, January to June 2021"}
  observed_admissions: {value: 6426, status: substitute, source: *observed}
  observed_icu_admissions: {value: 824, status: substitute, source: *observed}
  observed_deaths: {value: 1519, status: substitute, source: *observed}

outputs:
  cases: {value: severe_infection + detected_infection, unit: people a day, description: &without without vaccines}
  admissions: {value: severe_infection, unit: people a day, description: *without}
  icu_admissions: {value: icu_admission, unit: people a day, description: *without, label: ICU admissions}
  deaths: {value: ward_death + icu_death, unit: people a day, description: *without}
  cases_so_far: {value: "cumulative(cases, 2021-01-01)", unit: people, description: &since "without vaccines, since 1 January"}
  admissions_so_far: {value: "cumulative(admissions, 2021-01-01)", unit: people, description: *since}
  icu_admissions_so_far: {value: "cumulative(icu_admissions, 2021-01-01)", unit: people, description: *since, label: ICU admissions so far}
  deaths_so_far: {value: "cumulative(deaths, 2021-01-01)", unit: people, description: *since}
metrics:
  cases_2020: null
  admissions_2020: null
  icu_admissions_2020: null
  deaths_2020: null
  cases_averted: {value: "total(cases, 2021-01-01, 2021-07-01) - observed_cases", label: Cases averted}
  admissions_averted: {value: "total(admissions, 2021-01-01, 2021-07-01) - observed_admissions", label: Admissions averted}
  icu_admissions_averted:
    label: ICU admissions averted
    value: total(icu_admissions, 2021-01-01, 2021-07-01) - observed_icu_admissions
    published: {baseline: {value: 305, source: Table SM7}}
  deaths_averted:
    label: Deaths averted
    value: total(deaths, 2021-01-01, 2021-07-01) - observed_deaths
    published: {baseline: {value: 481, source: Table SM8}}
  care_saved:
    label: Cost of care saved
    value: >
      (118 * (total(cases, 2021-01-01, 2021-07-01) - observed_cases)
      + 7919 * (total(admissions, 2021-01-01, 2021-07-01) - observed_admissions) + 36345 * 305) / 1e6
    description: at the supplement's unit costs, with its 305 admissions to intensive care in place of ours
    unit: million euros
    published: {baseline: {value: 26.44, source: a seminar abstract of the study; held_beta is calibrated to it}}

observed:
  reported_cases: {output: cases, column: cases, from: 2021-01-01}
  reported_admissions: {output: admissions, column: hospital_admissions, from: 2021-01-01}
  reported_icu_admissions: {output: icu_admissions, column: icu_admissions, from: 2021-01-01}
  reported_deaths: {output: deaths, column: deaths, from: 2021-01-01}

sweep:
  held_beta: [0.463, 0.48, 0.7, 0.733, 0.85, 1.0]
