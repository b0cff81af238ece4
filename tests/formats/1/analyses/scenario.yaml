description: What would a closure change?
model:
  compartments: [S, I, R]
  parameters: {population: 20000, beta: 0.33, cut: 0.3}
  initial: {S: rest, I: 10}
  transitions:
    infection: {from: S, to: I, rate: beta * I / N}
    recovery: {from: I, to: R, duration: 5}
engine: ode
start: 2026-01-05
days: 60
seed: 1
fit:
  data: cases.csv
  observe:
    cases: {output: 0.5 * infection, noise: negative_binomial, dispersion: 20}
  estimate:
    beta: {uniform: [0.2, 0.6]}
metrics:
  overflow: {value: peak(I) > 900, label: Over 900 ill at once}
arms:
  nothing: {}
  closure:
    interventions:
      closure: {start: 2026-02-02, scale: {beta: 1 - cut}}
optimise:
  choose: {cut: [0, 0.2, 0.4, 0.6]}
  minimise: cut
  require: [overflow <= 0.1]
  replicates: 64
