# For your own weekly file of `date,admissions`, where each date ends its week:
#   episcen forecast flu_forecast --set fit.data=FILE --set population=5000000 --set start=2023-09-03
# The counts in flu_invented.csv are invented. docs/backtest.md says how the priors were chosen.
description: How many influenza admissions will the next weeks bring?
caveats:
  - The priors are for a northern winter, from a start in August to November. They need the right population.
model:
  compartments: [S, I, R]
  parameters:
    population: {value: 5000000, status: assumed, source: an example}
    infectious_days: {value: 3, unit: days, description: also the wait for admission, status: assumed, source: a round figure}
    r_mean: {value: 1.16, description: R over a year with the immunity of earlier seasons, <<: &tuned {status: calibrated, source: US admissions in 2022–23 and 2023–24}}
    season:
      description: R is higher in winter, but not just after the holidays
      # It repeats, so any early year would do.
      over_time: {1979-08-25: 0.92, 1979-12-27: 1.08, 1979-12-31: 1, 1980-01-15: 1.01, 1980-01-19: 1.09, 1980-02-25: 1.08, 1980-06-24: 0.92}
      between: linear
      every: 365.25
      <<: *tuned
    drift: {random_walk: {start: 1, log_sd: 0.032, returns_in: 35}, description: all else that moves R, <<: *tuned}
    slowing: {value: 18, description: R falls by this times the share infectious, <<: *tuned}
    imports: {value: 3e-6, description: daily risk of infection from outside, <<: *tuned}
    infectious_at_start: {lognormal: {median: 4e-4, log_sd: 1.3}, bounds: [0, 0.1], <<: *tuned}
    admitted: {lognormal: {median: 0.0045, log_sd: 0.65}, description: the share of infections, <<: *tuned}
    k:
      description: a report's dispersion, which drifts so that one odd week does not collapse the filter
      random_walk: {start: 45 * (population / 5e6) ^ 0.3, log_sd: 0.35, returns_in: 14}
      <<: *tuned
    beta: r_mean / infectious_days * season * drift
  initial: {S: rest, I: infectious_at_start * population}
  transitions:
    infection: {from: S, to: I, rate: beta * I / (N + slowing * I) + imports}
    recovery: {from: I, to: R, duration: infectious_days}
  outputs:
    admissions: admitted * recovery
    dispersion: k
engine: ode
start: 2025-09-07
days: 280
seed: 1
fit:
  data: flu_invented.csv
  weeks: ending
  from: 0  # earlier rows are left out
  observe:
    admissions: {output: admissions, noise: negative_binomial, dispersion: dispersion}
