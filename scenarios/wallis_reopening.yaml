description: What do treatment, boosters and distancing spare the hospital when Wallis and Futuna reopens?
model: wallis
start: 2022-06-23
days: 200
dt: 0.1
replicates: 500
seed: 1
caveats:
  - Only the paper's abstract and supplement were to hand. Many inputs are substitutes or assumed.
  - Treatment averts about twice what the paper found. Treating half as many (wallis_measures) gives its range.

arms:
  no_treatment: {label: No treatment}
  treatment:
    label: Treatment
    description: Half of those 65+ at intermediate or high risk, and of those 40+ at high risk
    parameters:
      treatment_coverage: &treatment {value: 0.5, status: published, source: abstract}
  booster:
    label: Boosters
    description: Everyone 65+ with old doses gets one more
    parameters:
      boosted: &booster {by: age, values: {65+: 1, rest: 0}, status: assumed, source: not in the supplement}
  distancing:
    label: Distancing
    description: Contacts cut by 30% throughout
    parameters:
      contact_level: &distancing {value: 0.7, status: assumed, source: not in the supplement}
  combined:
    label: All three
    description: All three measures
    parameters: {treatment_coverage: *treatment, boosted: *booster, contact_level: *distancing}

metrics:
  admissions_90d:
    published:
      no_treatment: {value: 134, low: 115, high: 156, source: "the abstract; `severity` is calibrated to its mean"}
ratios:
  admissions_averted:
    averted: admissions_90d
    published: {treatment: {low: 0.11, high: 0.21, source: the abstract}}

sweep:  # the paper's Figure S2
  hospital_stay: [3, 5, 7, 9, 11]
