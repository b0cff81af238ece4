description: Was the first half year of COVID-19 vaccination in the Basque Country worth its cost, and for whom?
model: basque_cohort
replicates: 2000
seed: 1

arms:
  no_vaccination:
    label: No vaccination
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
    label: Vaccination
    description: At the price of the first contracts
  vaccination_low_price:
    label: Vaccination at the low price
    description: At the price disclosed in December 2020
    parameters:
      dose_price: {value: 10.30, unit: euros, status: substitute, source: press reports}

metrics:
  years_left:
    label: Years of life left a person
    value: life_years / people
    published:
      no_vaccination: {value: 34.791, source: &sm9 Table SM9; three of its four Charlson rows were calibrated to}
      vaccination: {value: 34.812, source: *sm9}
  people_served:
    label: People served
    value: (1 - unvaccinated) * people
    description: everyone, in an arm that has a vaccination programme
ratios:
  cost_a_person:
    added: cost
    per: people_served
    published:
      vaccination: {value: 3.75, low: 2.60, high: 4.90, source: &prices "Table SM10, at its official and real prices"}
      vaccination_low_price: {value: -0.64, low: -1.79, high: 0.51, source: *prices}
  qalys_a_person:
    added: qalys
    per: people_served
    published:
      vaccination: {value: 0.0052, low: 0.0051, high: 0.0054, source: Table SM10}

caveats:
  - The people and events by group are fitted to Tables SM2 and SM6 to SM8, so those tables are inputs and not results.
  - The prices, utilities and QALY losses are substitutes, and the cases and ward admissions averted are assumed.
  - The paper's QALYs are about three times these. basque_cost_utility_calibrated has a reading that reaches them.
  - Our intervals are over uncertain inputs. The paper's seem to be over its people, since small groups have wide ones.

# The lower end of the 22,000 to 25,000 euros a QALY of Vallejo-Torres et al. 2018.
# Two prices of one vaccine are not rival strategies, so each is weighed against no vaccination.
economics: {cost: cost, effect: qalys, willingness_to_pay: 22000, against: reference}
