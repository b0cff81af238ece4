# The simplest epidemic. All values are assumed, for teaching.
description: How much does halving contacts for a month flatten an epidemic?
model:
  compartments: [S, I, R]
  parameters:
    population: {value: 10000, status: assumed, source: an example}
    r0: {value: 2.5, status: assumed, source: an example}
    infectious_days: {value: 5, unit: days, status: assumed, source: an example}
    beta: {r0: r0}  # solved, so that R0 is r0
  initial: {S: rest, I: 10}  # rest: the population less the others
  transitions:
    infection: {from: S, to: I, rate: beta * I / N}
    recovery: {from: I, to: R, duration: infectious_days}
days: 150
replicates: 500
seed: 1
outputs:
  I: {label: Infectious}
  infection: {label: New infections}
metrics:  # one number from each replicate
  peak_infectious: {value: peak(I), label: Peak number infectious}
  peak_day: {value: peak_day(I), label: Day of the peak}
  attack_rate: {value: total(infection) / population, label: Share infected, unit: share}
arms:  # the first is the reference
  nothing: {label: No measures}
  distancing:
    label: Distancing
    interventions:
      distancing: {start: 15, lasts: 30, scale: {beta: 0.5}}
sweep:  # for `episcen sweep`
  r0: 1.5:3.5:0.5
