# What was averted is the projection less what was observed. It hangs on which beta is held, which is an
# assumption: see it with `episcen sweep`. docs/basque.md gives two cautions.
description: What did vaccination avert in the Basque Country, from January to June 2021?
model: sharucd
engine: gillespie
start: 2020-03-04
days: 484  # to the end of June 2021
replicates: 200
seed: 1

parameters:
  fitted_beta:
    between: log_linear
    status: calibrated
    source: the scenario basque_fit, on the weekly admissions of 2020 from ISCIII
    over_time:
      2020-03-04: 0.2285
      2020-03-14: 0.1572
      2020-03-24: 0.1419
      2020-04-03: 0.03491
      2020-04-13: 0.01437
      2020-04-23: 0.007654
      2020-05-03: 0.006541
      2020-05-13: 0.004169
      2020-05-23: 0.0038
      2020-06-02: 0.005575
      2020-06-12: 0.009204
      2020-06-22: 0.005473
      2020-07-02: 0.006022
      2020-07-12: 0.02167
      2020-07-22: 0.05906
      2020-08-01: 0.06905
      2020-08-11: 0.09373
      2020-08-21: 0.06754
      2020-08-31: 0.05731
      2020-09-10: 0.05116
      2020-09-20: 0.02667
      2020-09-30: 0.03169
      2020-10-10: 0.0275
      2020-10-20: 0.06099
      2020-10-30: 0.05579
      2020-11-09: 0.05542
      2020-11-19: 0.03483
      2020-11-29: 0.02601
      2020-12-09: 0.02413
      2020-12-19: 0.02294
      2020-12-29: 0.02457
  held_beta:
    value: 0.7
    description: transmission from January 2021 on, without vaccines; the last fitted value is 0.48
    unit: times gamma
    status: assumed
    source: near the mean fitted value of the last quarter of 2020
  beta: fitted_beta * (t < 2021-01-01) + held_beta * gamma * (t >= 2021-01-01)
  observed_cases: {value: 89878, status: substitute, source: &observed "ISCIII, January to June 2021"}
  observed_admissions: {value: 6426, status: substitute, source: *observed}
  observed_icu_admissions: {value: 824, status: substitute, source: *observed}
  observed_deaths: {value: 1519, status: substitute, source: *observed}

outputs:
  cases: severe_infection + detected_infection
  admissions: severe_infection
  icu_admissions: icu_admission
  deaths: ward_death + icu_death
metrics:
  cases_averted: total(cases, 2021-01-01, 2021-07-01) - observed_cases
  admissions_averted: total(admissions, 2021-01-01, 2021-07-01) - observed_admissions
  icu_admissions_averted: total(icu_admissions, 2021-01-01, 2021-07-01) - observed_icu_admissions
  deaths_averted: total(deaths, 2021-01-01, 2021-07-01) - observed_deaths

sweep:
  held_beta: [0.48, 0.7, 0.85, 1.0]
