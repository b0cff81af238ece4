# Regions, travel and dated seeding. All values are assumed, for teaching.
description: How much time does cutting travel buy the outer islands?
model:
  strata:
    island: [Main, North, South]
    age: [young, old]
  compartments: [S, I, R]
  parameters:
    population:
      by: [island, age]
      values: {Main: [30000, 20000], North: [3000, 2000], South: [1200, 800]}
      status: assumed
      source: an example
    contacts: {by: age, matrix: [[8, 3], [4.5, 5]], status: assumed, source: an example}
    r0: {value: 2, status: assumed, source: an example}
    beta: {r0: r0}
    trips: {by: island, values: [0.0007, 0.005, 0.005], unit: a person a day, status: assumed, source: an example}
    destinations:  # a row holds where one island's travellers go
      by: island
      matrix: [[0, 0.7, 0.3], [1, 0, 0], [1, 0, 0]]
      status: assumed
      source: an example
    arrivals: {on_days: {2026-07-03: 3, 2026-07-10: 5}, unit: people, status: assumed, source: an example}
  initial: {S: rest}
  transitions:
    infection:
      from: S
      to: I
      rate: beta * mix(contacts, I, within=island)  # people meet only those on their own island
    recovery: {from: I, to: R, duration: 5}
    travel: {from: [S, I, R], move: {island: destinations}, rate: trips}
    seeding: {to: I, where: {island: Main}, count: arrivals}
start: 2026-07-01
days: 200
replicates: 300
seed: 1
outputs:
  infectious: {value: I, by: island}
  I: {label: Infectious on all islands}
  infection: {label: New infections}
metrics:
  reaches_north: {value: "first_day(I[island=North] >= 10)", label: Day it reaches North}
  reaches_south: {value: "first_day(I[island=South] >= 10)", label: Day it reaches South}
  infections: {value: total(infection), label: Infections}
arms:
  open: {label: Open travel}
  travel_cut:
    label: Travel cut
    interventions:
      travel_ban:
        start: cumulative(infection) >= 50
        set: {trips: trips / 20}
