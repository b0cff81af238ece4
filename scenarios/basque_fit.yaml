# Fits beta(t) to the weekly admissions of 2020. The data are not shipped; docs/basque.md says where they are:
#   episcen fit basque_fit --set data=FILE
description: How did transmission change in the Basque Country during 2020?
model: sharucd
engine: ode
start: 2020-03-04
days: 303
seed: 1
fit:
  from: 2020-03-04
  to: 2020-12-31
  observe:
    hospital_admissions: {output: severe_infection, noise: negative_binomial, days: 7}
  estimate:
    beta: {uniform: [0.001, 1], knots_every: 10}
