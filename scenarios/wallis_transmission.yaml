description: How does the epidemic in Wallis and Futuna depend on the level of transmission?
model: wallis
start: 2022-06-23
days: 200
dt: 0.1
replicates: 500
seed: 1
caveats:
  - The abstract gives only a range for each. The high R0, the introductions and both definitions are assumed.
metrics:
  treated_90d: null
  epidemic_start:
    published: {low: &start {low: 13, high: 20, source: the abstract}, medium: *start, high: *start}
  doubling_time:
    published: {low: &doubling {low: 1.6, high: 3.7, source: the abstract}, medium: *doubling, high: *doubling}

arms:
  low:
    label: Low transmission
    parameters: {r0: {value: 3, status: published, source: Figure S4}}
  medium:
    label: Medium transmission
    parameters: {r0: {value: 5, status: published, source: abstract}}
  high:
    label: High transmission
    parameters: {r0: {value: 7, status: assumed, source: not in the supplement}}
