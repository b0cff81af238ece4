# Use `episcen sweep`: each point is one combination of boosters and distancing.
description: What does treatment avert in Wallis and Futuna, with and without boosters and distancing?
model: wallis
start: 2022-06-23
days: 90
dt: 0.1
replicates: 500
seed: 1
caveats:
  - The lower uptake is our assumption, chosen because it gives the paper's range. It does not reproduce the paper.
  - The boosters and the distancing are assumed too; the supplement describes neither.

parameters:
  boosters: {value: 0, description: 1 gives everyone 65+ with old doses one more, status: assumed, source: not in the supplement}
  boosted: {by: age, values: {65+: boosters, rest: 0}, status: assumed, source: not in the supplement}
metrics: {peak_beds: null, beds_run_out: null, attack_rate: null, epidemic_start: null, doubling_time: null, treated_90d: null}

arms:
  no_treatment: {label: No treatment}
  treatment:
    label: Treatment
    description: Half of the target groups' infections are treated
    parameters:
      treatment_coverage: {value: 0.5, status: published, source: abstract}
  lower_uptake:
    label: Treatment at lower uptake
    description: Half of the infected come forward, and half of those are treated
    parameters:
      treatment_coverage: {value: 0.25, status: assumed, source: a reading that gives the paper's range}

ratios:
  admissions_averted:
    averted: admissions_90d
    published: {treatment: &paper {low: 0.11, high: 0.21, source: the abstract}, lower_uptake: *paper}

sweep:
  boosters: [0, 1]
  contact_level: [1, 0.7]
