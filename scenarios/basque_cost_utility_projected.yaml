# First run `episcen run basque_counterfactual` in the same folder. Each replicate here takes one replicate of that.
extends: basque_cost_utility
description: The Basque cost-utility with what basque_counterfactual finds averted; run that first

parameters:
  averted_cases: &projected
    draws: results/basque_counterfactual/replicates.parquet  # run basque_counterfactual first
    column: cases_averted
    status: calibrated
    source: the scenario basque_counterfactual
  averted_admissions: {<<: *projected, column: admissions_averted}
  averted_icu_admissions: {<<: *projected, column: icu_admissions_averted}
  averted_deaths: {<<: *projected, column: deaths_averted}
  # The model's admissions include those who go on to intensive care, whose unit cost covers their whole stay.
  averted_ward_admissions: averted_admissions - averted_icu_admissions
  like_icu: null

arms:
  no_vaccination:
    # The paper's groups without vaccination go with its own totals, so the observed shares stand in both arms.
    parameters:
      icu_by_sex: null
      icu_by_age: null
      icu_by_charlson: null
      icu_by_income: null
      deaths_by_sex: null
      deaths_by_age: null
      deaths_by_charlson: null
      deaths_by_income: null

caveats:
  - What was averted hangs on the transmission that basque_counterfactual holds through 2021, which was calibrated to the paper's savings. The intervals leave that doubt out.
  - The projection has no groups, so what was averted is spread over them like what was observed.
  - The prices, utilities and QALY losses are substitutes.
