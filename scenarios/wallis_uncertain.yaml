# The inputs that are not the paper's own, each with a range. All the ranges are assumed.
description: How sure are the answers for Wallis and Futuna, given the inputs that had to be assumed?
extends: wallis_reopening
replicates: 1000
parameters:
  introductions: {lognormal: {ci95: [1, 9]}, unit: infections a week, status: assumed, source: a threefold range about 3}
  severity: {lognormal: {median: 1.2, log_sd: 0.2}, bounds: [0.6, 2.4], status: calibrated, source: to the paper's 134 admissions}
  intermediate_risk: {triangular: {low: 1.3, mode: 2, high: 3}, status: assumed, source: no study was found}
  high_risk: {lognormal: {ci95: [2.86, 6.01]}, status: substitute, source: Auvigne et al. 2022}
  treatment_effectiveness:
    triangular: {low: 0.45, mode: 0.88, high: 0.92}
    status: assumed
    source: about the 0.88 of EPIC-HR, and down to what was seen in vaccinated people
  beds: {uniform: [45, 58], status: assumed, source: about the 51 derived from the 2022 report of IEOM}
