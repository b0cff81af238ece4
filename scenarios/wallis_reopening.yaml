description: What do treatment, boosters and distancing spare the hospital when Wallis and Futuna reopens?
model: wallis
start: 2022-06-23
days: 200
dt: 0.1
replicates: 500
seed: 1

arms:
  no_treatment: {}
  treatment:
    description: Half of those 65+ at intermediate or high risk, and of those 40+ at high risk
    parameters:
      treatment_coverage: &treatment {value: 0.5, status: published, source: abstract}
  booster:
    description: Everyone 65+ with old doses gets one more
    parameters:
      boosted: &booster {by: age, values: {65+: 1, rest: 0}, status: assumed, source: not in the supplement}
  distancing:
    description: Contacts cut by 30% throughout
    parameters:
      contact_level: &distancing {value: 0.7, status: assumed, source: not in the supplement}
  combined:
    description: All three measures
    parameters: {treatment_coverage: *treatment, boosted: *booster, contact_level: *distancing}

sweep:  # the paper's Figure S2
  hospital_stay: [3, 5, 7, 9, 11]
