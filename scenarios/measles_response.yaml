# An outbreak response, with arms made of arms. All values are assumed, for teaching.
description: How many measles cases do a campaign and isolation prevent in a town with 85% coverage?
caveats: [Everyone mixes evenly., A dose protects at once and only before exposure.]
model:
  strata: {age: [0-4, 5-14, 15+]}
  compartments: [S, E, I, R, V, Dosed]  # V: immune by earlier vaccination; Dosed: reached by the campaign
  parameters:
    population: {by: age, values: [3000, 6000, 41000], status: assumed, source: an example}
    coverage: {value: 0.85, status: assumed, source: an example}
    efficacy: {value: 0.95, status: assumed, source: a textbook value}
    r0: {value: 15, status: assumed, source: a textbook value}
    latent_days: {value: 10 days, status: assumed, source: a textbook value}
    infectious_days: {value: 8 days, status: assumed, source: a textbook value}
    alert: {value: 5, unit: cases, status: assumed, source: an example}
    doses: {value: 1000, unit: doses a day, status: assumed, source: an example}
    days_to_isolate: {value: 1 week, status: assumed, source: an example}
    beta: {r0: r0}
    vaccinating: 0  # the arms turn these two on
    isolating: 0
  initial: {S: rest, V: coverage * efficacy * population, I: {5-14: 1}}  # one schoolchild
  transitions:
    infection: {from: S, to: E, rate: beta * sum(I) / sum(N)}
    onset: {from: E, to: I, duration: latent_days, stages: 3}
    recovery: {from: I, to: R, duration: infectious_days}
    isolation: {from: I, to: R, rate: isolating / days_to_isolate}
    vaccination: {from: [S, V, R], to: Dosed, count: vaccinating * efficacy * doses}  # most go to the immune
days: 1 year
seed: 1
outputs:
  onset: {label: New cases}
metrics:
  cases: {value: total(onset), by: age, label: Cases}
  over_100_cases: {value: cases > 100, label: Over 100 cases}
  doses_given: {value: total(vaccination) / efficacy, label: Doses given}
arms:
  nothing: {label: No response}
  vaccination:
    label: Campaign
    interventions: {campaign: {start: cumulative(onset) >= alert, lasts: 4 weeks, set: {vaccinating: 1}}}
  isolation:
    label: Isolation
    interventions: {case_finding: {start: cumulative(onset) >= alert, set: {isolating: 1}}}
  both: {label: Campaign and isolation, extends: [vaccination, isolation]}
