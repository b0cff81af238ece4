# The paper shapes beta with control functions, but does not give them. These are assumed, and fitted to nothing.
description: How does a lockdown, and its lifting, change the first months of COVID-19 in the Basque Country?
extends: basque_unmitigated
days: 200
parameters:
  lockdown_day: {value: 2020-03-22, description: when it is half in force, status: assumed, source: an example}
  lifting_day: {value: 2020-06-10, description: when it is half lifted, status: assumed, source: an example}
  change_days: {value: 4, description: how gradual each change is, unit: days, status: assumed, source: an example}
  under_lockdown: {value: 0.08, description: the share of transmission that remains, status: assumed, source: an example}
  after_lifting: {value: 0.27, description: the same afterwards, status: assumed, source: an example}
  control: >
    1 - (1 - under_lockdown) * sigmoid((t - lockdown_day) / change_days)
    + (after_lifting - under_lockdown) * sigmoid((t - lifting_day) / change_days)
  beta: 3.25 * gamma * control
outputs:
  transmission: {value: beta, label: Transmission rate}
metrics:  # a second wave has begun by the end, so these say which days they count
  admissions: {value: "final(C_H, 0, 201)", label: Admissions by day 200}
  icu_admissions: {value: "final(C_U, 0, 201)", label: ICU admissions by day 200}
  deaths: {value: "final(D, 0, 201)", label: Deaths by day 200}
arms:
  never_lifted:
    label: Lockdown never lifted
    parameters: {after_lifting: under_lockdown}
  lifted: {label: Lockdown lifted}
