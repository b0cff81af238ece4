# For `episcen optimise`: the least that is enough. All values are assumed, for teaching.
description: How short can a lockdown be, and still keep the hospital from overflowing?
model:
  compartments: [S, E, I, H, R]
  parameters:
    population: {value: 20000, status: assumed, source: an example}
    r0: {value: 2, status: assumed, source: an example}
    beta: {r0: r0}
    p_severe: {value: 0.03, status: assumed, source: an example}
    beds: {value: 80, status: assumed, source: an example}
    trigger: {value: 25, unit: beds, status: assumed, source: an example}
    contacts_kept: {value: 0.55, description: in the lockdown, status: assumed, source: an example}
    lockdown_days: {value: 28, unit: days, status: assumed, source: what `episcen run` uses}
  initial: {S: rest, I: 20}
  transitions:
    infection: {from: S, to: E, rate: beta * I / N}
    onset: {from: E, to: I, duration: 3}
    resolution: {from: I, to: {H: p_severe, R: rest}, duration: 5}
    discharge: {from: H, to: R, duration: 10}
days: 250
seed: 1
metrics:
  overflow: peak(H) > beds  # yes or no, so its mean is a probability
  peak_beds: peak(H)
  admissions: total(resolution.H)
arms:
  nothing: {}
  lockdown:  # the search is in this arm, since only it uses lockdown_days
    interventions:
      lockdown: {start: H >= trigger, lasts: lockdown_days, scale: {beta: contacts_kept}}
optimise:
  choose:
    lockdown_days: {from: 1 week, to: 20 weeks}  # whole days, as an intervention needs
  minimise: lockdown_days
  require: [overflow <= 0.1]
  replicates: 1000  # where the decision is close
