description: How does the epidemic in Wallis and Futuna depend on the level of transmission?
model: wallis
start: 2022-06-23
days: 200
dt: 0.1
replicates: 500
seed: 1
metrics: {treated_90d: null}

arms:
  low:
    parameters: {r0: {value: 3, status: published, source: Figure S4}}
  medium:
    parameters: {r0: {value: 5, status: published, source: abstract}}
  high:
    parameters: {r0: {value: 7, status: assumed, source: not in the supplement}}
