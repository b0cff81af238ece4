# The paper's Figure 3; use `episcen sweep`. With no `days` only final sizes are asked for,
# so one pass over each graph gives every level.
description: What share of French Polynesia must be vaccinated to prevent an epidemic?
model: polynesia
replicates: 1000
seed: 1
quantiles: [0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95]
caveats:
  - The paper's threshold is about 45%. It comes at an R0 of 2.0, calibrated to its final incidence, and not at its stated 3.4.
arms:
  calibrated:
    label: Calibrated R0
    description: The R0 that gives the paper's results
  stated:
    label: Stated R0
    description: The R0 that the paper states
    parameters: {r0: {value: 3.4, status: published, source: the early spike of the paper's measured R}}
sweep:
  vaccinated: 0:1:0.001
