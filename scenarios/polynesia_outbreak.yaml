# The paper's Figure 2 is one run: add --replicates 1 --arm calibrated, and plot. It checks that over 10,000 runs.
description: How does one outbreak run its course in French Polynesia, with nobody vaccinated?
model: polynesia
days: 500
replicates: 100
seed: 1
quantiles: [0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95]
outputs:
  measured_r: {label: Measured R}
metrics:
  peak_contagious: {value: peak(contagious), label: Peak number contagious}
  peak_day: {value: peak_day(contagious), label: Day of the peak}
  final_incidence:
    published:
      calibrated: {low: 0.75, high: 0.85, source: section 3.1; R0 2.0 is calibrated to it}
      stated: {low: 0.75, high: 0.85}
  early_r:
    label: Highest early R
    value: peak(measured_r, 0, 30)
    description: the highest R that is measured in the first 30 days (an assumed window)
    published: {calibrated: {value: 3.4, source: the spike that the paper tunes its parameters to}}
  early_r_reaches_3_4: {value: early_r >= 3.4, label: Early R reaches 3.4}
caveats:
  - The paper's results come at an R0 of 2.0, not at the 3.4 that it states. Its 3.4 may be the early spike of measured R.
  - The contagious period of 7 days and the 10 seeds are assumed.
arms:
  calibrated:
    label: Calibrated R0
    description: The R0 that gives the paper's results
  stated:
    label: Stated R0
    description: The R0 that the paper states
    parameters: {r0: {value: 3.4, status: published, source: the early spike of the paper's measured R}}
