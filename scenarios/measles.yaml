# Births, deaths, ageing, seasons and Erlang stays. All values are assumed, for teaching.
description: How many measles cases does vaccinating newborns prevent in ten years?
model:
  strata:
    age: [0-4, 5-14, 15+]
  compartments: [S, E, I, R]
  parameters:
    population: {by: age, values: [50000, 100000, 550000], status: assumed, source: an example}
    immune_at_start: {by: age, values: [0.45, 0.93, 0.99], status: assumed, source: an example}
    years_in_band: {by: age, values: [5, 10, 55], status: assumed, source: a life of 70 years}
    r0: {value: 15, status: assumed, source: a textbook value}
    seasonality: {value: 0.15, status: assumed, source: an example}
    coverage: {value: 0, description: of newborns, status: assumed, source: an example}
    imports: {value: 0.1, unit: infections a day, status: assumed, source: an example}
    beta: {r0: r0, at: {seasonality: 0}}
    season: 1 + seasonality * cos(2 * pi * t / 365)  # t is the time in days
  initial: {S: rest, I: 20, R: immune_at_start * population}
  transitions:
    birth:  # no `from`: people enter, at random, at so many a day
      to: {R: coverage, S: rest}
      where: {age: 0-4}
      flow: sum(N) / (70 * 365)
    ageing: {from: [S, E, I, R], move: {age: next}, rate: 1 / (365 * years_in_band)}
    death: {from: [S, E, I, R], where: {age: 15+}, rate: 1 / (365 * years_in_band)}  # no `to`: people leave
    infection: {from: S, to: E, rate: beta * season * sum(I) / sum(N)}
    imported: {from: S, to: E, flow: imports}
    onset: {from: E, to: I, duration: 8, stages: 3}  # stages make the stay less variable
    recovery: {from: I, to: R, duration: 5, stages: 2}
days: 3650
replicates: 100
seed: 1
outputs:
  cases: {value: onset, by: age}
  onset: {label: New cases}
metrics:
  cases_in_10_years: {value: total(onset), label: Cases in ten years}
  worst_day: {value: peak(onset), label: Cases on the worst day}
arms:
  no_vaccine: {label: No vaccine}
  coverage_80:
    label: 80% coverage
    parameters: {coverage: 0.8}
  coverage_95:
    label: 95% coverage
    parameters: {coverage: 0.95}
