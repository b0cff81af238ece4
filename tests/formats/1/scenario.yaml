format: 1
description: A scenario of format 1
model:
  strata:
    age: [0-19, 20+]
  compartments: [S, I, R]
  parameters:
    population: {by: age, values: [300, 700], status: assumed, source: a fixture}
    contacts: {by: age, matrix: [[7, 7], [3, 5]]}
    r0: {uniform: [1.8, 2.2]}
    beta: {r0: r0}
    supply: {over_time: {0: 0, 2026-03-04: 20}}
  initial: {S: rest, I: 10}
  transitions:
    infection:
      from: S
      to: I
      rate: beta * mix(contacts, I)
    recovery: {from: I, to: R, duration: 5, stages: 2}
    doses: {from: S, to: R, count: supply, priority: {age: [20+, rest]}}
engine: ode
start: 2026-03-01
days: 14
replicates: 4
seed: 1
outputs:
  cases: {value: infection, by: age}
metrics:
  size: total(infection)
  saved: -size
  cost: total(doses) + 10 * days(closure)
arms:
  open: {}
  closed:
    interventions:
      closure: {start: I >= 15, lasts: 5, scale: {beta: 0.5}}
economics: {cost: cost, effect: saved, willingness_to_pay: 2}
sweep:
  days: [7, 14]
