# The data are not shipped; docs/basque.md says where they are:
#   episcen fit basque_likelihoods --set data=FILE
description: What do the first three weeks of data say of SHARUCD's parameters?
model: sharucd
engine: ode
start: 2020-03-04
days: 21
seed: 1
caveats:
  - The paper uses five cumulative series. The public data lack the recoveries, and the other four are fitted as daily counts.
  - The exponential phase is assumed to end on 24 March, when admissions peaked.
  - These data tell only one of beta, gamma and phi. What is not estimated, the imports too, keeps Table 1's value.
  - "Table 1 has beta 0.167, eta 0.075, nu 0.113, mu 0.0205, xi 0.1, gamma 0.0515 and phi 1.625."
fit:
  from: 2020-03-04
  to: 2020-03-24
  observe:
    cases: {output: severe_infection + detected_infection, noise: negative_binomial}
    hospital_admissions: {output: severe_infection, noise: negative_binomial}
    icu_admissions: {output: icu_admission, noise: negative_binomial}
    deaths: {output: ward_death + icu_death, noise: negative_binomial}
  estimate:
    beta: {uniform: [0.01, 1]}
    eta: {uniform: [0.001, 1]}
    nu: {uniform: [0.001, 1]}
    mu: {uniform: [0.001, 1]}
    xi: {uniform: [0.001, 1]}
