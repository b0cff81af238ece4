# A reading of the paper, whose main text we lack. Its values are calibrated to Table SM10, so it reproduces nothing there.
# Table SM9 gives ages 10-19 more life with vaccination, while Table SM8 averts no death under 30. So the paper's gain
# cannot come from deaths alone: here, each case also raises the hazard of death for life.
extends: basque_cost_utility
description: The Basque cost-utility with harm after infection and dose prices calibrated to the paper's totals
replicates: 400

survival:
  # The exponent is the further share infected without vaccination. As with any hazard here, its band is the age attained.
  hazard_ratio: >
    comorbidity_ratio / sum(comorbidity_prevalence * comorbidity_ratio, charlson)
    * after_infection ^ (unvaccinated * averted_cases / observed_cases * cases_by_age / sum(people_by_age, income))
events:
  doses:
    margins:
      - spend_by_sex / sum(spend_by_sex) * doses_given
      - spend_by_income / sum(spend_by_income) * doses_given
      - spend_by_charlson / sum(spend_by_charlson) * doses_given

parameters:
  after_infection:
    value: 1.23
    description: the lifelong hazard ratio of a case; 1 turns it off
    status: calibrated
    source: to Table SM10's 0.0052 QALYs a person
  # A group's cost at the official price less that at the real price is in proportion to its doses a person.
  spend_by_sex:
    by: sex
    values: [3.81 * 1142458, 4.96 * 1193037]
    status: calibrated
    source: &spend to the gap between Table SM10's two costs
  spend_by_income: {by: income, values: [5.77 * 241007, 3.82 * 1070603, 4.67 * 1023885], status: calibrated, source: *spend}
  spend_by_charlson:
    by: charlson
    values: [3.34 * 1611475, 5.98 * 562503, 9.97 * 100521, 9.83 * 60995]
    status: calibrated
    source: *spend
  dose_price: {value: 16.87, unit: euros, status: calibrated, source: &price "to Table SM10's cost a person, with the abstract's 26.44 million saved"}

arms:
  vaccination:
    description: At the official price that Table SM10 implies
  vaccination_low_price:
    description: At the real price that Table SM10 implies
    parameters:
      dose_price: {value: 11.96, unit: euros, status: calibrated, source: *price}

ratios:
  cost_a_person:
    added: cost
    per: people_served
    published:
      vaccination: {value: 3.75, low: 2.60, high: 4.90, source: &prices "Table SM10; the prices were calibrated to it"}
      vaccination_low_price: {value: -0.64, low: -1.79, high: 0.51, source: *prices}
  qalys_a_person:
    added: qalys
    per: people_served
    published:
      vaccination: {value: 0.0052, low: 0.0051, high: 0.0054, source: Table SM10; after_infection was calibrated to it}

caveats:
  - Calibrated, and so no evidence for the paper's totals. basque_cost_utility is the plain reading.
  - A lifelong hazard after infection is our guess at the paper's method. It was calibrated to the QALYs in all, and not by group.
  - The prices, and each group's share of the doses, were calibrated to Table SM10's costs.
