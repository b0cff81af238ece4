# The paper's Figure S4. Treatment changes no infection, so it has no curve of its own.
description: Which low-transmission scenario for Wallis and Futuna is nearest to the reported cases?
extends: wallis_reported
caveats:
  - The public data are four totals, and not the paper's daily series. The share of illnesses that is reported is assumed.
observed:
  reported: {file: wallis_reported_totals.csv, column: cumulative_cases, output: cases}
metrics: {admissions_90d: null, peak_beds: null, beds_run_out: null, attack_rate: null, doubling_time: null}
arms:
  no_measures: {label: No measures}
  booster:
    label: Boosters
    parameters:
      boosted: &booster {by: age, values: {65+: 1, rest: 0}, status: assumed, source: not in the supplement}
  distancing:
    label: Distancing
    parameters:
      contact_level: &distancing {value: 0.7, status: assumed, source: not in the supplement}
  both:
    label: Boosters and distancing
    parameters: {boosted: *booster, contact_level: *distancing}
