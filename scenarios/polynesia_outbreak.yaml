# The paper's Figure 2, which it checks over 10,000 runs.
description: How does one outbreak run its course in French Polynesia, with nobody vaccinated?
model: polynesia
days: 500
replicates: 100
seed: 1
quantiles: [0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95]
metrics:
  peak_contagious: peak(contagious)
  peak_day: peak_day(contagious)
arms:
  calibrated:
    description: The R0 that gives the paper's results
  stated:
    description: The R0 that the paper states
    parameters: {r0: {value: 3.4, status: published, source: the early spike of the paper's measured R}}
