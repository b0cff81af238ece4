description: Whom should Wallis and Futuna treat, to avert the most admissions for each patient?
model: wallis
start: 2022-06-23
days: 200
dt: 0.1
replicates: 2000
seed: 1
caveats:
  - The paper's treatment inputs are unknown. Ours are substitutes, and give the same order of groups with lower ratios.

parameters:
  treatment_coverage: {value: 0.5, status: published, source: abstract}
metrics: {attack_rate: null, epidemic_start: null, doubling_time: null}

arms:
  no_treatment:
    label: No treatment
    parameters: {treatment_coverage: 0}
  high_65:
    label: 65+ at high risk
    description: 65+ at high risk
    parameters:
      treatment_target: {by: [age, risk], values: {65+: [0, 0, 1], rest: 0}, status: published, source: abstract}
  comorbid_65:
    label: 65+ at raised risk
    description: 65+ at intermediate or high risk
    parameters:
      treatment_target: {by: [age, risk], values: {65+: [0, 1, 1], rest: 0}, status: published, source: abstract}
  all_65:
    label: All 65+
    description: Everyone 65+
    parameters:
      treatment_target: {by: age, values: {65+: 1, rest: 0}, status: published, source: abstract}
  main_target:
    label: Main target groups
    description: 65+ at intermediate or high risk, and 40+ at high risk

ratios:
  averted_per_treated:
    averted: admissions_90d
    per: treated_90d
    published: {high_65: 0.124, comorbid_65: 0.097, all_65: 0.093}  # the paper's abstract
