# Time that repeats, a reporting delay, and a response to weekly cases. All values are assumed, for teaching.
description: How do school holidays, and closing schools when cases rise, shape an epidemic?
model:
  strata:
    age: [0-17, 18+]
  compartments: [S, E, I, R]
  parameters:
    population: {by: age, values: [20000, 80000], status: assumed, source: an example}
    school: {by: age, matrix: [[7, 0], [0, 0]], unit: contacts a day, status: assumed, source: an example}
    elsewhere: {by: age, matrix: [[4, 6], [1.5, 8]], unit: contacts a day, status: assumed, source: an example}
    in_term:  # 1 in term and 0 in the holidays; the year repeats
      over_time: {2025-09-01: 1, 2025-10-25: 0, 2025-11-03: 1, 2025-12-20: 0, 2026-01-05: 1, 2026-02-14: 0,
                  2026-02-23: 1, 2026-03-28: 0, 2026-04-13: 1, 2026-05-23: 0, 2026-06-01: 1, 2026-07-22: 0}
      every: 365
      status: assumed
      source: like an English school year
    r0: {value: 1.5, description: in term, status: assumed, source: like influenza}
    latent_days: {value: 2, unit: days, status: assumed, source: like influenza}
    infectious_days: {value: 3, unit: days, status: assumed, source: like influenza}
    immune_days: {value: 730, unit: days, status: assumed, source: an example}
    imports: {value: 1, unit: infections a day, status: assumed, source: an example}
    to_report: {per_person: {gamma: {mean: 5, sd: 2}}, unit: days, status: assumed, source: an example}
    beta: {r0: r0, at: {in_term: 1}}
  initial: {S: rest, I: 10}
  transitions:
    infection: {from: S, to: E, rate: "beta * mix(elsewhere + in_term * school, I)"}
    imported: {from: S, to: E, flow: imports}
    onset: {from: E, to: I, duration: latent_days}
    recovery: {from: I, to: R, duration: infectious_days}
    waning: {from: R, to: S, duration: immune_days}
start: 2025-09-01
days: 730
seed: 1
outputs:
  reported: {value: "delay(onset, to_report)", label: Reported cases}
  weekly: {value: "rolling(reported, 7)", label: Reports in the last week}
metrics:
  cases: {value: total(onset), label: Cases}
  worst_week: {value: peak(weekly), label: Reports in the worst week}
  days_closed: {value: total(closure * in_term), label: School days lost}
arms:
  holidays_only: {label: Holidays only}
  closing:  # three days after a week with 500 reports, until one with under 200
    label: Closing schools
    interventions: {closure: {start: weekly >= 500, delay: 3, end: weekly < 200, scale: {school: 0}}}
