# The reported cases are not named here; to set yours beside the model, add:
#   --set 'observed.reported={file: cases.csv, column: new_cases, output: cases}'
description: How does the low-transmission scenario for Wallis and Futuna compare with the reported cases?
model: wallis
start: 2022-06-23
days: 120
dt: 0.1
replicates: 500
seed: 1
parameters:
  r0: {value: 3, status: published, source: Figure S4}
  reporting: {value: 0.33, description: the share of illnesses reported, status: assumed, source: not in the supplement}
outputs:
  cases: {value: reporting * onset, description: reported cases a day, label: Reported cases}
metrics:
  treated_90d: null
  all_cases: {value: total(cases), label: Reported cases in all}
