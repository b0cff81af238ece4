title: SHARUCD and the cost-utility of vaccination in the Basque Country
paper: Mar et al. 2024, PharmacoEconomics 42:219–229, doi 10.1007/s40273-023-01326-y; its supplement
docs: docs/basque.md
data: ../shared/data/basque/observed_daily.csv
runs:
  control: {command: run basque_control, with_data: --set data=FILE}
  likelihoods: {command: fit basque_likelihoods --set data=FILE}
  gamma: {command: "fit basque_likelihoods --set data=FILE --set 'fit.estimate={beta: null, gamma: {uniform: [0.01, 0.2]}}'"}
  phi: {command: "fit basque_likelihoods --set data=FILE --set 'fit.estimate={beta: null, phi: {uniform: [0.5, 5]}}'"}
  october: {command: fit basque_validation --set data=FILE}
  november: {command: fit basque_validation --set data=FILE --set fit.to=2020-10-30}
  december: {command: fit basque_validation --set data=FILE --set fit.to=2020-11-29}
  counterfactual: {command: run basque_counterfactual --out results/basque_counterfactual, with_data: --set data=FILE}
  literal: {command: run basque_counterfactual --engine ode --set held_beta=level_5}
items:
  - item: Figure 1a, 1b
    what: admissions in 2020
    paper: follows the data; the public series has 11,893
    ours: "{| admissions_2020 | baseline}"
    run: control
    verdict: consistent
    calibrated: true
    plots: [series-C_H, series-admissions]
  - item: Figure 1c, 1d
    what: intensive care in 2020
    paper: follows the data; the public series has 1,008
    ours: "{| icu_admissions_2020 | baseline}"
    run: control
    verdict: not reproduced
    note: the spring wave is late and too large, even with ν read as a share
    plots: [series-C_U, series-icu_admissions]
  - item: Figure 1e, 1f
    what: deaths in 2020
    paper: follows the data; the public series has 3,048
    ours: "{| deaths_2020 | baseline}"
    run: control
    verdict: consistent
    note: β was fitted to admissions, and not to this
    plots: [series-deaths_so_far, series-deaths]
  - item: Table 1
    what: β, η, ν, μ and ξ, from their likelihoods
    paper: 0.167, 0.075, 0.113, 0.0205, 0.1
    ours: >-
      {| beta | estimate (95%)}, {| eta | estimate (95%)}, {| nu | estimate (95%)}, {| mu | estimate (95%)},
      {| xi | estimate (95%)}
    run: likelihoods
    verdict: not reproduced
    note: only μ agrees; the public data differ, and lack the recoveries
    plots: [likelihoods]
  - item: Table 1, γ
    what: the same in β's place, with β = 3.25 γ
    paper: "0.0515"
    ours: "{| gamma | estimate (95%)}"
    run: gamma
    verdict: not reproduced
    plots: [likelihoods]
  - item: Table 1, φ
    what: the same in β's place
    paper: "1.625"
    ours: "{| phi | estimate (95%)}"
    run: phi
    verdict: not reproduced
    plots: [likelihoods]
  - item: Validation, October
    what: admissions 15 days ahead, 1 to 15 October
    paper: no values
    ours: &ahead >-
      {Held out | hospital_admissions | projected} against {Held out | hospital_admissions | reported} reported;
      {Held out | hospital_admissions | inside} of days inside the interval
    run: october
    verdict: not compared
    plots: [fit-hospital_admissions]
    tables: [Held out]
  - item: Validation, November
    what: the same, 31 October to 14 November
    paper: no values
    ours: *ahead
    run: november
    verdict: not compared
    plots: [fit-hospital_admissions]
    tables: [Held out]
  - item: Validation, December
    what: the same, 30 November to 14 December
    paper: no values
    ours: *ahead
    run: december
    verdict: not compared
    plots: [fit-hospital_admissions]
    tables: [Held out]
  - item: Figure 2
    what: cases averted, January to June 2021
    paper: a chart
    ours: "{| cases_averted | baseline}"
    run: counterfactual
    verdict: not compared
    plots: [series-cases, series-cases_so_far]
  - item: Figure 3
    what: admissions averted
    paper: a chart
    ours: "{| admissions_averted | baseline}"
    run: counterfactual
    verdict: not compared
    plots: [series-admissions, series-admissions_so_far]
  - item: Figure 4
    what: admissions to intensive care averted
    paper: 305, in Table SM7
    ours: "{| icu_admissions_averted | baseline}"
    run: counterfactual
    verdict: not reproduced
    plots: [series-icu_admissions, series-icu_admissions_so_far]
  - item: Figure 5
    what: deaths averted
    paper: 481, in Table SM8
    ours: "{| deaths_averted | baseline}"
    run: counterfactual
    verdict: not reproduced
    note: it lies at the low end of our interval, with a held β that is calibrated
    plots: [series-deaths, series-deaths_so_far]
  - item: Seminar abstract
    what: care saved, in millions of euros, with the paper's 305 in intensive care
    paper: "26.44"
    ours: "{| care_saved (million euros) | baseline}"
    run: counterfactual
    verdict: consistent
    calibrated: true
  - item: Figures 4 and 5
    what: intensive care and deaths averted with December's β held, as the paper describes
    paper: 305 and 481
    ours: "{| icu_admissions_averted | baseline} and {| deaths_averted | baseline}"
    run: literal
    verdict: not reproduced
    note: the projection lies below the data
