# An example of pricing measures. Every price and loss here is assumed; none is from the paper.
description: Are treatment and boosters worth their cost in Wallis and Futuna, at assumed prices?
extends: wallis_reopening
parameters:
  course_price: {value: 500, unit: euros, status: assumed, source: an example}
  dose_price: {value: 25, unit: euros, status: assumed, source: an example}
  bed_day_price: {gamma: {mean: 600, sd: 150}, unit: euros, status: assumed, source: an example}
  admission_loss: {gamma: {mean: 0.3, sd: 0.15}, unit: QALYs, status: assumed, source: an example}
  discount_rate: {value: 0.03, unit: a year, status: assumed, source: a usual rate}
  booster_doses: sum(residents * boosted) * (adult_vaccination[vaccine=two_old] + adult_vaccination[vaccine=three_old])
metrics:
  beds_run_out: null
  attack_rate: null
  epidemic_start: null
  doubling_time: null
  cost:
    value: booster_doses * dose_price + discounted(course_price * p_treated * onset + bed_day_price * H, discount_rate)
    label: Cost
    unit: EUR
  qalys: {value: "-discounted(admission_loss * admission, discount_rate)", label: QALYs}
arms:
  distancing: null  # its cost to society is beyond this example
  combined:
    label: Both
    description: Treatment and boosters
    parameters: {contact_level: 1}
economics: {cost: cost, effect: qalys, willingness_to_pay: 25000}
