# Mar et al. 2024, PharmacoEconomics 42:219-229, doi 10.1007/s40273-023-01326-y; "SM" tables are its supplement's.
# The paper follows real people. Only margins are published, so the cohort is fitted to those.
# The events here are those observed from January to June 2021, with vaccination.
kind: cost_utility
description: The population of the Basque Country, and its COVID-19 in the first half of 2021
strata:
  sex: [men, women]
  charlson: [none, low, medium, high]  # a comorbidity index of 0, 1-2, 3-4, and above 4
  income: [low, medium, high]
  # The tables' age bands do not nest, so each set is a stratum over the same single years.
  age_5: [0-4, 5-9, 10-14, 15-19, 20-24, 25-29, 30-34, 35-39, 40-44, 45-49, 50-54, 55-59, 60-64, 65-69, 70-74, 75-79, 80-84, 85-89, 90+]
  age_10: [0-9, 10-19, 20-29, 30-39, 40-49, 50-59, 60-69, 70-79, 80+]
  age_sm2: [0-17, 18-49, 50-64, 65+]
  age_sm7: [0-29, 30-49, 50-69, 70+]
  age_group: [0-9, 10-19, 20-29, 30-39, 40-49, 50-59, 60-69, 70-74, 75-79, 80-84, 85-89, 90-94, 95+]
report_by: [sex, income, charlson, age_group]
equity: income

cohort:
  ages: 0-99
  weights: (age >= youngest) * exp(charlson_slope * (age - 50))
  start: [thinning, residents]
  hold_start: true  # the weights say who is ill at each age, and must not change how many are of that age
  margins:
    - people_by_sex
    - people_by_age
    - people_by_charlson / sum(people_by_charlson, charlson) * sum(people_by_sex, sex)

survival:
  log_alpha: log_alpha_printed + refitted_survival * (log_alpha_refitted - log_alpha_printed)
  beta: beta_printed + refitted_survival * (beta_refitted - beta_printed)
  hazard_ratio: comorbidity_ratio / sum(comorbidity_prevalence * comorbidity_ratio, charlson)
  utility: utility
  discount_rate: discount_rate

events:
  cases:
    margins: [cases_by_sex, cases_by_age, cases_by_charlson, cases_by_income]
    total: observed_cases + unvaccinated * averted_cases
    cost: 2 * gp_visit
    qalys_lost: case_loss
  ward_admissions:
    start: [ward_shape]
    total: observed_ward_admissions + unvaccinated * averted_ward_admissions
    cost: ward_stay + first_visit + 8 * later_visit
    qalys_lost: ward_loss
  icu_admissions:
    start: [icu_shape]
    margins: [icu_by_sex, icu_by_age, icu_by_charlson, icu_by_income]
    total: observed_icu_admissions + unvaccinated * averted_icu_admissions
    cost: icu_stay + first_visit + 15 * later_visit + rehabilitation
    qalys_lost: icu_loss
  deaths:
    start: [deaths_shape]
    margins: [deaths_by_sex, deaths_by_age, deaths_by_charlson, deaths_by_income]
    total: observed_deaths + unvaccinated * averted_deaths
    fatal: true
  doses:
    weights: age >= 18  # evenly over adults (assumed)
    total: (1 - unvaccinated) * doses_given
    cost: dose_price
  cases_2020:
    description: From September to December 2020, before any vaccine; only to compare with
    margins: [cases_2020_by_sex, cases_2020_by_age, cases_2020_by_charlson, cases_2020_by_income]

parameters:
  # The cohort
  residents:
    by: age_5
    values: [83334, 102939, 111215, 105983, 100578, 98636, 106952, 130684, 169012, 179052, 170579, 166887, 154330, 129833, 120083, 96283, 69614, 56722, 33192]
    status: substitute
    source: Eurostat, 2021
  youngest:
    value: 10
    status: assumed
    source: Table SM9 starts at 10, and Table SM2's 183,899 under 18 are near Eurostat's 175,000 aged 10 to 17
  oldest_ratio:
    value: 0.25
    description: the people aged 95-99 for each one aged 90-94
    status: assumed
    source: the table of residents ends at 90+
  thinning: oldest_ratio ^ (max(age - 90, 0) / 5)
  people_by_sex:
    by: [sex, income]
    values: [[95844, 496447, 550167], [145163, 574156, 473718]]
    status: published
    source: Table SM2
  people_by_age:
    by: [age_sm2, income]
    values: [[19242, 63283, 101374], [74278, 544021, 408087], [50067, 233689, 280591], [97420, 229610, 233833]]
    status: published
    source: Table SM2, where 101,374 is misprinted
  people_by_charlson:
    by: [charlson, income]
    values: [[131945, 723960, 706779], [72248, 238334, 235054], [18690, 43765, 35056], [12101, 27836, 19224]]
    description: 70,503 short in all, so scaled up within each income group
    status: published
    source: Table SM2
  charlson_slope:
    by: charlson
    values: [0, 0.0252, 0.0979, 0.0917]
    description: how the log odds of comorbidity rise with a year of age
    status: calibrated
    source: to Table SM9's life expectancies by index

  # Survival and its worth
  log_alpha_printed: {by: sex, values: [-9.579, -10.176], status: published, source: Table SM1}
  beta_printed: {by: sex, values: [0.087, 0.084], status: published, source: Table SM1}
  log_alpha_refitted: {by: sex, values: [-10.137, -10.810], status: calibrated, source: to Table SM3 as medians}
  beta_refitted: {by: sex, values: [0.08899, 0.09151], status: calibrated, source: to Table SM3 as medians}
  refitted_survival:
    value: 0
    description: 0 uses Table SM1's parameters; 1 uses those that give Table SM3
    status: published
    source: Table SM1
  comorbidity_ratio: {by: charlson, values: [1, 2.435, 3.798, 9.481], status: published, source: Table SM4}
  comorbidity_prevalence:
    by: [sex, charlson]
    values: [[0.735, 0.231, 0.029, 0.005], [0.741, 0.235, 0.021, 0.003]]
    status: published
    source: Table SM4
  utility:
    by: age
    values: {0-24: 0.982, 25-34: 0.975, 35-44: 0.949, 45-54: 0.923, 55-64: 0.901, 65-74: 0.891, 75+: 0.781}
    status: substitute
    source: Janssen and Szende 2014
  discount_rate: {value: 0.03, unit: a year, status: assumed, source: not in the supplement}

  # What was observed
  observed_cases: {value: 85114, status: published, source: Table SM6}
  observed_ward_admissions: {value: 6426, status: substitute, source: ISCIII}
  observed_icu_admissions: {value: 1274, status: published, source: Table SM7}
  observed_deaths: {value: 2136, status: published, source: Table SM8}
  cases_by_sex: {by: sex, values: [41959, 43155], status: published, source: Table SM6}
  cases_by_age: {by: age_sm2, values: [10546, 42056, 19330, 13182], status: published, source: Table SM6}
  cases_by_charlson: {by: charlson, values: [59542, 20627, 3049, 1895], status: published, source: "Table SM6, less two misprints"}
  cases_by_income: {by: income, values: [7501, 37325, 40288], status: published, source: Table SM6}
  cases_2020_by_sex: {by: sex, values: [34210, 38244], status: published, source: Table SM6}
  cases_2020_by_age: {by: age_sm2, values: [7932, 33916, 16912, 13694], status: published, source: Table SM6}
  cases_2020_by_charlson: {by: charlson, values: [49275, 17834, 3187, 2158], status: published, source: Table SM6}
  cases_2020_by_income: {by: income, values: [6679, 32128, 33647], status: published, source: Table SM6}
  ward_shape: {by: age_10, values: [20, 19, 93, 319, 786, 1260, 1292, 1289, 1348], status: substitute, source: ISCIII}
  icu_shape: {by: age_10, values: [2, 1, 9, 35, 76, 180, 254, 249, 18], status: substitute, source: ISCIII}
  deaths_shape: {by: age_10, values: [1, 0, 1, 3, 16, 54, 149, 336, 959], status: substitute, source: ISCIII}
  icu_by_sex: {by: sex, values: [773, 501], status: published, source: Table SM7}
  icu_by_age: {by: age_sm7, values: [12, 221, 475, 566], status: published, source: Table SM7}
  icu_by_charlson: {by: charlson, values: [487, 429, 186, 172], status: published, source: Table SM7}
  icu_by_income: {by: income, values: [171, 605, 498], status: published, source: Table SM7}
  deaths_by_sex: {by: sex, values: [1180, 956], status: published, source: Table SM8}
  deaths_by_age: {by: age_sm7, values: [2, 18, 352, 1764], status: published, source: Table SM8}
  deaths_by_charlson: {by: charlson, values: [331, 706, 467, 632], status: published, source: Table SM8}
  deaths_by_income: {by: income, values: [229, 1118, 789], status: published, source: Table SM8}

  # What vaccination averted
  unvaccinated: {value: 0, description: 1 adds what was averted and takes away the doses, status: published, source: the observed scenario}
  averted_icu_admissions: {value: 305, status: published, source: Table SM7}
  averted_deaths: {value: 481, status: published, source: Table SM8}
  like_icu:
    triangular: {low: 0.8, mode: 1, high: 1.2}
    description: the share of milder events that was averted, against that of ICU admissions
    status: assumed
    source: not in the supplement
  averted_cases: observed_cases * like_icu * (1579 / 1274 - 1)
  averted_ward_admissions: observed_ward_admissions * like_icu * (1579 / 1274 - 1)

  # Costs and losses
  gp_visit: {value: 59, unit: euros, status: published, source: the supplement's unit costs}
  ward_stay: {value: 6840, unit: euros, status: published, source: the supplement's unit costs}
  icu_stay: {value: 28829, unit: euros, status: published, source: the supplement's unit costs}
  first_visit: {value: 215, unit: euros, status: published, source: the supplement's unit costs}
  later_visit: {value: 108, unit: euros, status: published, source: the supplement's unit costs}
  rehabilitation: {value: 5681, unit: euros, status: published, source: the supplement's unit costs}
  doses_given: {value: 2086674, description: to 2021-06-30, status: substitute, source: the Ministry of Health}
  dose_price: {value: 13.34, unit: euros, status: substitute, source: press reports of the first contracts}
  case_loss: {gamma: {mean: 0.01, sd: 0.0025}, unit: QALYs, status: substitute, source: &losses Robinson et al. 2022; the sd is assumed}
  ward_loss: {gamma: {mean: 0.02, sd: 0.005}, unit: QALYs, status: substitute, source: *losses}
  icu_loss: {gamma: {mean: 3.15, sd: 0.79}, unit: QALYs, status: substitute, source: *losses}
metrics:
  cases: {label: Cases}
  ward_admissions: {label: Ward admissions}
  icu_admissions: {label: ICU admissions}
  deaths: {label: Deaths}
  doses: {label: Doses}
  cost: {label: Cost, unit: EUR}
  qalys: {label: QALYs}
  life_years: {label: Years of life}
  equity_gap: {label: Equity gap}
