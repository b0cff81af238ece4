# A daily supply of doses, priorities, uptake and waning. All values are assumed, for teaching.
description: With few doses a day, is it better to vaccinate the oldest first?
model:
  strata:
    age: [0-19, 20-64, 65+]
    vaccine: [none, protected, waned]
  compartments: [S, E, I, H, R]
  parameters:
    residents: {by: age, values: [24000, 58000, 18000], status: assumed, source: an example}
    at_first: {by: vaccine, values: {none: 1, rest: 0}, status: assumed, source: nobody is vaccinated yet}
    population: residents * at_first
    contacts: {by: age, matrix: [[9, 5, 0.6], [2.07, 8, 0.9], [0.8, 2.9, 2]], status: assumed, source: an example}
    r0: {value: 1.6, status: assumed, source: an example}
    beta: {r0: r0}
    susceptibility: {by: vaccine, values: [1, 0.4, 0.8], status: assumed, source: an example}
    severity: {by: vaccine, values: [1, 0.2, 0.4], status: assumed, source: an example}
    p_severe: {by: age, values: [0.001, 0.02, 0.15], status: assumed, source: an example}
    supply:  # each value holds until the next
      over_time: {2026-09-01: 0, 2026-09-15: 300, 2026-10-15: 600}
      unit: doses a day
      status: assumed
      source: an example
    uptake: {by: age, values: [0, 0.7, 0.9], status: assumed, source: an example}
    evenly: 0  # the arms switch one campaign or the other on
    oldest_first: 0
  initial: {S: rest, I: 20}
  transitions:
    infection:
      from: S
      to: E
      rate: beta * susceptibility * mix(contacts, I)
    onset: {from: E, to: I, duration: 3}
    resolution: {from: I, to: {H: p_severe * severity, R: rest}, duration: 5}
    discharge: {from: H, to: R, duration: 10}
    even_doses:  # a count moves exactly so many a day, while any are left
      from: [S, E, R]
      move: {vaccine: {none: protected}}
      count: evenly * supply
      up_to: uptake
    priority_doses:
      from: [S, E, R]
      move: {vaccine: {none: protected}}
      count: oldest_first * supply
      priority: {age: [65+, rest]}
      up_to: uptake
    waning: {from: [S, R], move: {vaccine: {protected: waned}}, rate: 1 / 180}
start: 2026-09-01
days: 300
replicates: 200
seed: 1
outputs:
  H: {label: Beds in use}
metrics:
  admissions: {value: total(resolution.H), label: Admissions}
  peak_beds: {value: peak(H), label: Peak beds in use}
  doses: {value: total(even_doses + priority_doses), label: Doses given}
arms:
  no_vaccine: {label: No vaccine}
  evenly:
    label: All ages evenly
    parameters: {evenly: 1}
  oldest_first:
    label: Oldest first
    parameters: {oldest_first: 1}
ratios:
  admissions_averted_per_dose: {averted: admissions, per: doses}
