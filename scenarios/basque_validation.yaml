# Fits up to `fit.to`, and projects the 15 days after. The data are not shipped; docs/basque.md says where they are:
#   episcen fit basque_validation --set data=FILE --set fit.to=2020-10-30
# basque_control's steps were fitted to the whole year, so they cannot be used here: beta is fitted afresh from August.
description: How well does SHARUCD project 15 days ahead, in the last quarter of 2020?
model: sharucd
engine: ode
start: 2020-08-02
days: 152
seed: 1
caveats:
  - The paper does not say how it projected. Here beta has a knot every 15 days, and is held after the last.
  - The data are as later revised, so a projection made at the time would have had less to go on.
  - Every case is taken as detected, as in basque_control. The shares admitted and in intensive care, and mu, are fitted.
parameters:
  xi: {value: 1, status: assumed, source: as in basque_control from the summer on}
  icu_share: {value: 0.113, status: assumed, source: "Table 1's nu, read as a share of admissions; the fit replaces it"}
  nu: icu_share / (1 - icu_share) * (gamma + mu)
  mild_at_start: {value: 1000, unit: people, status: assumed, source: a placeholder that the fit replaces}
initial:  # the spring's recovered, about 3% of the people, are left out: the fitted beta allows for them
  A: mild_at_start
  H: {value: mild_at_start * eta / (1 - eta) * gamma / (gamma + nu + mu), status: assumed, source: as in a steady epidemic}
  U: {value: 0, status: assumed, source: few were in intensive care in July}
  D: {value: 0, status: assumed, source: only new deaths are fitted}
fit:
  from: 2020-08-02
  to: 2020-09-30
  ahead: 15
  observe:
    cases: {output: severe_infection + detected_infection, noise: negative_binomial}
    hospital_admissions: {output: severe_infection, noise: negative_binomial}
    icu_admissions: {output: icu_admission, noise: negative_binomial}
    deaths: {output: ward_death + icu_death, noise: negative_binomial}
  estimate:
    beta: {uniform: [0.002, 0.3], knots_every: 15}
    mild_at_start: {uniform: [100, 20000]}
    eta: {uniform: [0.01, 0.3]}
    icu_share: {uniform: [0.01, 0.5]}
    mu: {uniform: [0.001, 0.1]}
