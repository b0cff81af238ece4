# Written by `episcen fit`. Each replicate takes one row of draws.csv, the estimates' joint uncertainty.
# A run starts again from day 0. On a stochastic engine its chance is new, and is not held to the data.
# `episcen forecast` of this file goes on from the end of the data instead.
description: What would a closure change? (fitted to cases.csv)
model:
  compartments: [S, I, R]
  parameters:
    population: 20000
    beta: {draws: draws.csv, column: beta, decimal: point, status: calibrated, source: fitted to cases.csv}
    cut: 0.3
  initial: {S: rest, I: 10}
  transitions:
    infection: {from: S, to: I, rate: beta * I / N}
    recovery: {from: I, to: R, duration: 5}
  metrics:
    overflow: {value: peak(I) > 900, label: Over 900 ill at once}
  outputs: {fitted_cases: 0.5 * infection}
engine: ode
start: '2026-01-05'
days: 60
seed: 1
arms:
  nothing: {}
  closure:
    interventions:
      closure:
        start: '2026-02-02'
        scale: {beta: 1 - cut}
optimise:
  choose:
    cut: [0, 0.2, 0.4, 0.6]
  minimise: cut
  require: [overflow <= 0.1]
  replicates: 64
observed:
  observed_cases: {output: fitted_cases, file: ../cases.csv, column: cases}
fit:
  data: ../cases.csv
  observe:
    cases: {output: 0.5 * infection, noise: negative_binomial, dispersion: 20}
  fitted_to: '2026-02-01'
