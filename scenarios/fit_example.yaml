# fit_example.csv is not real: episcen simulated it from this model on the ODE engine, with beta 0.4,
# 8 people infectious on day 0 and a reporting share of 0.3, and then Poisson noise was added.
description: What transmission rate explains these (simulated) cases and beds?
model:
  compartments: [S, I, H, R]
  parameters:
    population: {value: 20000, status: assumed, source: an example}
    infectious_days: {value: 5, unit: days, status: assumed, source: an example}
    p_severe: {value: 0.03, status: assumed, source: an example}
    beta: {value: 0.3, status: assumed, source: a first guess}
    reporting: {value: 0.5, description: the share of infections reported, status: assumed, source: a first guess}
  initial: {S: rest, I: 5}
  transitions:
    infection: {from: S, to: I, rate: beta * I / N}
    resolution: {from: I, to: {H: p_severe, R: rest}, duration: infectious_days}
    discharge: {from: H, to: R, duration: 10}
start: 2026-01-05
days: 120
seed: 1
metrics:
  peak_beds: {value: peak(H), label: Peak beds in use}
fit:
  data: fit_example.csv
  observe:  # by the file's column
    cases: {output: reporting * infection, noise: poisson}
    occupied: {output: H, noise: poisson}
  estimate:
    beta: {uniform: [0.1, 1]}
    reporting: {uniform: [0.05, 1]}
    initial.I: {uniform: [1, 50]}
