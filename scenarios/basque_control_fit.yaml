# Gives the calibrated values of basque_control. The data are not shipped; docs/basque.md says where they are:
#   episcen fit basque_control_fit --set data=FILE
description: Which five smooth steps of transmission give the Basque Country's admissions of 2020?
extends: basque_control
engine: ode
dt: 0.5
observed: null
caveats:
  - Poisson noise keeps the totals near the data's, but is too small for them. Use the estimates, and not their intervals.
fit:
  from: 2020-03-04
  to: 2020-12-31
  observe:
    hospital_admissions: {output: admissions, noise: poisson, days: 7}
  estimate:
    steepness: {uniform: [0.1, 1]}
    day_1: {uniform: [15, 30]}
    day_2: {uniform: [120, 150]}
    day_3: {uniform: [165, 200]}
    day_4: {uniform: [215, 240]}
    day_5: {uniform: [245, 270]}
    level_1: {uniform: [0.01, 0.5]}
    level_2: {uniform: [0.8, 2]}
    level_3: {uniform: [0.3, 1]}
    level_4: {uniform: [0.7, 1.8]}
    level_5: {uniform: [0.2, 0.8]}
