# Measles in London, 1950 to 1963: He, Ionides and King 2010, J R Soc Interface 7:271. Their rates are a year.
model:
  compartments: [S, E, I, R]
  parameters:
    year: 365.25
    P: {over_time: ../../../shared/data/measles/london_daily_inputs.csv, column: population}
    entrants: {over_time: ../../../shared/data/measles/london_daily_inputs.csv}
    in_term: {over_time: ../../../shared/data/measles/london_daily_inputs.csv}
    amplitude: 0.554
    sigma: 28.9 / year
    gamma: 30.4 / year
    mu: 0.02 / year
    season: in_term * (1 + amplitude * 0.2411 / 0.7589) + (1 - in_term) * (1 - amplitude)
    beta: 56.8 * season * (1 - exp(-(gamma + mu)))
  initial: {S: 100754, E: 175, I: 174}
  transitions:
    entry: {to: S, flow: entrants}
    infection: {from: S, to: E, rate: beta * (I + 2.9) ^ 0.976 / P, noise: {gamma: {sd: 0.0878 * sqrt(year)}}}
    onset: {from: E, to: I, rate: sigma}
    recovery: {from: I, to: R, rate: gamma}
    death: {from: [S, E, I], rate: mu}
start: 1949-12-30
days: 5110
dt: 1
seed: 1
fit:
  data: ../../../shared/data/measles/london_cases.csv
  weeks: ending
  observe:
    cases_used: {output: 0.488 * recovery, noise: normal, sd: sqrt(mean * (1 - 0.488 + 0.116 ^ 2 * mean))}
