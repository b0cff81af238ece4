# For your own weekly file of `date,admissions`, where each date ends its week:
#   episcen forecast flu_forecast --set fit.data=FILE --set population=5000000 --set start=2023-09-03
# flu_forecast.csv is not real: its counts are invented. docs/backtest.md says how the priors were chosen.
description: How many influenza admissions will the next weeks bring?
caveats:
  - The priors are for a northern winter, from a start in August to November.
  - The example file, flu_forecast.csv, is invented; --set fit.data=FILE replaces it.
model:
  compartments: [S, I, R]
  parameters:
    population: {value: 5000000, status: assumed, source: an example}
    infectious_days: {value: 3, unit: days, description: also the wait for admission, status: assumed, source: a round figure}
    r_mean: {value: 1.16, description: R over a year with the immunity of earlier seasons, <<: &tuned {status: calibrated, source: US admissions in 2022–23 and 2023–24}}
    winter_rise: {value: 0.09, description: in log R on 25 January, <<: *tuned}
    holiday_fall: {normal: {mean: 0.08, sd: 0.06}, description: in log R from 30 December to 16 January, <<: *tuned}
    slowing: {value: 18, description: R falls by this times the share infectious, <<: *tuned}
    drift: {random_walk: {start: 1, log_sd: 0.032, returns_in: 35}, description: all else that moves R, <<: *tuned}
    imports: {lognormal: {median: 3e-6, log_sd: 0.7}, description: daily risk of infection from outside, <<: *tuned}
    infectious_at_start: {lognormal: {median: 4e-4, log_sd: 1.3}, bounds: [0, 0.1], <<: *tuned}
    admitted: {lognormal: {median: 0.0045, log_sd: 0.65}, description: the share of infections, <<: *tuned}
    k: {random_walk: {start: 45 * (population / 5e6) ^ 0.3, log_sd: 0.35, returns_in: 14}, description: a report's dispersion; it drifts so that an odd week is borne, <<: *tuned}
    season: winter_rise * cos(2 * pi * (t - 2000-01-25) / 365.25)  # any year would do
    after_holidays: {over_time: {1999-12-30: 1, 2000-01-17: 0}, every: 365.25, <<: *tuned}
    beta: r_mean / infectious_days * drift * exp(season - holiday_fall * after_holidays)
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
  data: flu_forecast.csv
  weeks: ending
  from: 0  # earlier rows are left out
  observe:
    admissions: {output: admissions, noise: negative_binomial, dispersion: dispersion}
