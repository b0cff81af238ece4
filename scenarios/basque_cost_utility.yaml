description: Was the first half year of COVID-19 vaccination in the Basque Country worth its cost, and for whom?
model: basque_cohort
replicates: 2000
seed: 1

arms:
  no_vaccination:
    parameters:
      unvaccinated: 1
      icu_by_sex: {by: sex, values: [1022, 557], status: published, source: Table SM7}
      icu_by_age: {by: age_sm7, values: [19, 236, 681, 643], status: published, source: Table SM7}
      icu_by_charlson: {by: charlson, values: [672, 515, 207, 185], status: published, source: Table SM7}
      icu_by_income: {by: income, values: [199, 694, 686], status: published, source: Table SM7}
      deaths_by_sex: {by: sex, values: [1235, 1382], status: published, source: Table SM8}
      deaths_by_age: {by: age_sm7, values: [2, 24, 381, 2210], status: published, source: Table SM8}
      deaths_by_charlson: {by: charlson, values: [421, 841, 636, 719], status: published, source: Table SM8}
      deaths_by_income: {by: income, values: [306, 1369, 942], status: published, source: Table SM8}
  vaccination:
    description: At the price of the first contracts
  vaccination_low_price:
    description: At the price disclosed in December 2020
    parameters:
      dose_price: {value: 10.30, unit: euros, status: substitute, source: press reports}

# The lower end of the 22,000 to 25,000 euros a QALY of Vallejo-Torres et al. 2018.
economics: {cost: cost, effect: qalys, willingness_to_pay: 22000}
