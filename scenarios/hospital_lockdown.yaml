# Interventions by condition, by date and by stratum. All values are assumed, for teaching.
description: Can a lockdown that is triggered by hospital beds keep the hospital from overflowing?
model:
  strata:
    age: [0-19, 20-64, 65+]
  compartments: [S, E, I, H, R]
  parameters:
    population: {by: age, values: [24000, 58000, 18000], status: assumed, source: an example}
    contacts: {by: age, matrix: [[9, 5, 0.6], [2.07, 8, 0.9], [0.8, 2.9, 2]], status: assumed, source: an example}
    r0: {uniform: [1.8, 2.2], status: assumed, source: an example}  # drawn once in each replicate
    beta: {r0: r0}
    p_severe: {by: age, values: [0.001, 0.02, 0.15], status: assumed, source: an example}
    beds: {value: 150, status: assumed, source: an example}
    trigger: {value: 40, unit: beds, status: assumed, source: an example}
  initial: {S: rest, I: 20}
  transitions:
    infection:
      from: S
      to: E
      rate: beta * mix(contacts, I)
    onset: {from: E, to: I, duration: 3}
    resolution: {from: I, to: {H: p_severe, R: rest}, duration: 5}
    discharge: {from: H, to: R, duration: 10}
start: 2026-01-05
days: 365
replicates: 300
seed: 1
outputs:
  admissions: {value: resolution.H, by: age}
  H: {label: Beds in use}
metrics:
  peak_beds: {value: peak(H), label: Peak beds in use}
  overflows: {value: peak(H) > beds, label: Hospital overflows}
  overflow_day: {value: first_day(H > beds), label: First day of overflow}
  days_in_lockdown:  # each intervention is an output: 1 while it is in force
    value: days(lockdown)
    label: Days in lockdown
arms:
  nothing: {label: No measures}
  lockdown:
    label: Lockdown
    interventions:
      lockdown: &lockdown  # with conditions at both ends, it can fire again
        start: H >= trigger
        end: H < trigger / 2
        scale: {beta: 0.3}
  with_shielding:
    label: Lockdown and shielding
    interventions:
      lockdown: *lockdown
      shielding:  # where two overlap, their factors multiply
        start: 2026-02-01
        end: 2026-08-01
        scale:
          beta: {by: age, values: {65+: 0.5, rest: 1}}
sweep:
  trigger: [20, 40, 60, 80]
