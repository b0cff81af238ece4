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
  plain: {command: run basque_cost_utility}
  refitted: {command: run basque_cost_utility --set refitted_survival=1 --replicates 2}
  care: {command: run basque_cost_utility --set metrics.care=cost-doses*dose_price}
  calibrated: {command: run basque_cost_utility_calibrated}
  projected: {command: run basque_cost_utility_projected}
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
  - item: Table SM2
    what: the people by income; those aged 65 and over at low income
    paper: 97,420 (40.42%)
    ours: "{People by income | age_sm2=65+ | income=low}"
    run: plain
    verdict: consistent
    calibrated: true
    note: its row of infections is in Table SM6
    tables: [People by income]
  - item: Table SM3
    what: years left to a man and a woman of 40, from Table SM1's parameters
    paper: 42.86 and 48.13
    ours: &lives "mean / median: {Years of life left at a hazard ratio of 1: mean / median | 40 | sex=men} and {Years of life left at a hazard ratio of 1: mean / median | 40 | sex=women}"
    run: plain
    verdict: not reproduced
    tables: ["Years of life left at a hazard ratio of 1: mean / median"]
  - item: Table SM3, refitted
    what: the same, with other parameters
    paper: 42.86 and 48.13
    ours: *lives
    run: refitted
    verdict: consistent
    calibrated: true
  - item: Table SM4
    what: men's hazard ratios at the lowest and highest Charlson index
    paper: 0.686 and 6.505
    ours: "{Hazard ratios | sex=men;charlson=none | ratio} and {Hazard ratios | sex=men;charlson=high | ratio}"
    run: plain
    verdict: reproduced
    note: to 0.3%, from its rounded inputs
    tables: [Hazard ratios]
  - item: Table SM6
    what: the infected in late 2020, and in the first half of 2021
    paper: 72,454 (3.1%) and 85,114 (3.6%)
    ours: "{cases_2020 by group | all | cases_2020} {cases_2020 by group | all | of its people} and {cases by group | all | vaccination}"
    run: plain
    verdict: consistent
    calibrated: true
    note: our percentages are all of the people of 2021
    tables: [cases_2020 by group, cases by group]
  - item: Table SM7
    what: ICU admissions averted, in all and in men
    paper: 305 and 249
    ours: "{icu_admissions by group | all | averted} and {icu_admissions by group | sex=men | averted}"
    run: plain
    verdict: consistent
    calibrated: true
    tables: [icu_admissions by group]
  - item: Table SM8
    what: deaths averted, in all and in women
    paper: 481 and 426
    ours: "{deaths by group | all | averted} and {deaths by group | sex=women | averted}"
    run: plain
    verdict: consistent
    calibrated: true
    tables: [deaths by group]
  - item: Table SM9
    what: years left a person without vaccination, and those that it adds
    paper: 34.791 and 0.022
    ours: &years "{Years of life left a person, and what each arm adds | all | no_vaccination} and {Years of life left a person, and what each arm adds | all | vaccination}"
    run: plain
    verdict: not reproduced
    tables: ["Years of life left a person, and what each arm adds"]
  - item: Table SM9, calibrated
    what: the same, with lifelong harm after infection
    paper: 34.791 and 0.022
    ours: *years
    run: calibrated
    verdict: not reproduced
    note: the harm was calibrated to the QALYs, and not to this
    tables: ["Years of life left a person, and what each arm adds"]
  - item: Table SM10
    what: euros added a person, at the higher and the lower price
    paper: 3.75 (2.60 to 4.90) and -0.64 (-1.79 to 0.51)
    ours: &costs "{Cost added a person | all | vaccination} and {Cost added a person | all | vaccination_low_price}"
    run: plain
    verdict: not reproduced
    note: our prices are substitutes
    tables: [Cost added a person, QALYs added a person]
  - item: Table SM10
    what: QALYs added a person
    paper: 0.0052 (0.0051 to 0.0054)
    ours: "{QALYs added a person | all | vaccination}"
    run: plain
    verdict: not reproduced
  - item: Table SM10, calibrated
    what: euros added a person, at the prices that it implies
    paper: 3.75 (2.60 to 4.90) and -0.64 (-1.79 to 0.51)
    ours: *costs
    run: calibrated
    verdict: consistent
    calibrated: true
    tables: [Cost added a person, QALYs added a person]
  - item: Table SM10, calibrated
    what: QALYs added a person, with lifelong harm after infection
    paper: 0.0052 (0.0051 to 0.0054)
    ours: "{QALYs added a person | all | vaccination}"
    run: calibrated
    verdict: consistent
    calibrated: true
  - item: Table SM10, calibrated
    what: the same, at low and high income
    paper: 0.0055 and 0.0053
    ours: "{QALYs added a person | income=low | vaccination} and {QALYs added a person | income=high | vaccination}"
    run: calibrated
    verdict: consistent
    calibrated: true
    note: only the total was calibrated to
  - item: Table SM10, calibrated
    what: the same, for men and women
    paper: 0.0029 and 0.0074
    ours: "{QALYs added a person | sex=men | vaccination} and {QALYs added a person | sex=women | vaccination}"
    run: calibrated
    verdict: not reproduced
  - item: Closing figure
    what: the infected of late 2020, and of 2021 without vaccination
    paper: a chart
    ours: a chart
    run: plain
    verdict: not compared
    note: we assume that the cases averted have the observed cases' groups
    plots: [shares-cases]
  - item: Headline
    what: euros a QALY against no vaccination, at the higher and the lower price
    paper: 721 (Table SM10's 3.75 / 0.0052), and saves money
    ours: &icers "{Economics | vaccination | ICER}, and {Economics | vaccination_low_price | ICER}"
    run: plain
    verdict: not reproduced
    note: the conclusion is the same, but our cost and QALYs are both about a third of the paper's or less
    plots: [cost-effectiveness]
    tables: [Economics]
  - item: Headline, calibrated
    what: the same, in the calibrated reading
    paper: 721, and saves money
    ours: *icers
    run: calibrated
    verdict: consistent
    calibrated: true
  - item: Headline, projected
    what: the same, with what our counterfactual averts
    paper: 721, and saves money
    ours: *icers
    run: projected
    verdict: not reproduced
    tables: [Economics]
  - item: Headline
    what: the change in the cost of care, in euros
    paper: -26.44M
    ours: "{Against no_vaccination | care; vaccination | difference}"
    run: care
    verdict: consistent
    note: the cases and ward admissions averted are assumed
