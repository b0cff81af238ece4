# For `episcen optimise`: shares of a budget. All values are assumed, for teaching.
description: Who should get a limited stock of vaccine?
model:
  strata:
    age: [0-19, 20-64, 65+]
  compartments: [S, I, R, V]
  parameters:
    population: {by: age, values: [24000, 58000, 18000], status: assumed, source: an example}
    contacts: {by: age, matrix: [[9, 5, 0.6], [2.07, 8, 0.9], [0.8, 2.9, 2]], status: assumed, source: an example}
    r0: {value: 1.8, status: assumed, source: an example}
    beta: {r0: r0}
    fatality: {by: age, values: [0.00002, 0.001, 0.02], status: assumed, source: an example}
    efficacy: {value: 0.8, description: the share made immune, status: assumed, source: an example}
    uptake: {value: 0.9, description: the share who would accept, status: assumed, source: an example}
    stock: {value: 30000, unit: doses, status: assumed, source: an example}
    doses: stock * population / sum(population)  # in proportion, for `episcen run`
  initial: {S: rest, I: 20, V: efficacy * doses}
  transitions:
    infection:
      from: S
      to: I
      rate: beta * mix(contacts, I)
    recovery: {from: I, to: R, duration: 5}
engine: ode
days: 2 years
metrics:
  deaths: total(fatality * infection)
  infections: total(infection)
optimise:
  choose:
    doses: {total: stock, by: age, up_to: uptake * population}
  minimise: deaths  # try --set optimise.minimise=infections, or --set stock=50000
