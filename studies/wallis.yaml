title: The reopening of Wallis and Futuna
paper: Brault et al. 2022, Lancet Regional Health – Western Pacific, doi 10.1016/j.lanwpc.2022.100634
docs: docs/wallis.md
data: ../shared/data/wallis/contacts_fiji_all_pre_oct2022.csv  # Prem's matrix for Fiji, as released in June 2021
runs:
  reopening: {command: run wallis_reopening}
  transmission: {command: run wallis_transmission}
  measures: {command: sweep wallis_measures}
  targets: {command: run wallis_target_groups}
  older_matrix: {command: "run wallis_target_groups --set severity=1.6 --set 'fiji_contacts={by: age, file: FILE}'"}
  stays: {command: sweep wallis_reopening}
  doubling: {command: doubling-time scenarios/wallis_reported_totals.csv --covers batches --from 2022-07-18 --to 2022-07-26}
  reported: {command: run wallis_low_transmission}
items:
  - item: Abstract
    what: admissions in 3 months, at R0 5
    paper: 134 (115–156)
    ours: "{| no_treatment | admissions_90d}"
    run: reopening
    verdict: consistent
    calibrated: true
    note: "`severity` sets the mean; the width is an independent check"
  - item: Abstract
    what: the day on which the epidemic starts, at R0 3, 5 and 7
    paper: 13–20
    ours: >-
      {Beside the published values | epidemic_start; low | ours}, {Beside the published values | epidemic_start; medium | ours},
      {Beside the published values | epidemic_start; high | ours}
    run: transmission
    verdict: consistent
    note: the definition and the introductions are assumed
  - item: Abstract
    what: doubling time in days, at R0 3, 5 and 7
    paper: 1.6–3.7
    ours: "{| low | doubling_time (days)}, {| medium | doubling_time (days)}, {| high | doubling_time (days)}"
    run: transmission
    verdict: consistent
    note: but our assumed R0 of 7 is a little too fast
  - item: Treatment
    what: admissions averted alone, with distancing, with boosters, and with both
    paper: 11–21%
    ours: >-
      {admissions_averted | 0; 1.0; treatment | share}, {admissions_averted | 0; 0.7; treatment | share},
      {admissions_averted | 1; 1.0; treatment | share}, {admissions_averted | 1; 0.7; treatment | share}
    run: measures
    verdict: not reproduced
    note: the paper's treatment inputs are unknown
    tables: [admissions_averted]
  - item: Treatment
    what: the same, if half as many are treated
    paper: 11–21%
    ours: >-
      {admissions_averted | 0; 1.0; lower_uptake | share}, {admissions_averted | 0; 0.7; lower_uptake | share},
      {admissions_averted | 1; 1.0; lower_uptake | share}, {admissions_averted | 1; 0.7; lower_uptake | share}
    run: measures
    verdict: consistent
    calibrated: true
    note: that uptake is assumed, with the paper's range in view
  - item: Target groups
    what: averted for each patient, at 65+ and high risk; intermediate or high risk; any risk
    paper: 0.124; 0.097; 0.093
    ours: &ratios >-
      {averted_per_treated | high_65 | ratio}; {averted_per_treated | comorbid_65 | ratio};
      {averted_per_treated | all_65 | ratio}
    run: targets
    verdict: not reproduced
    note: the same order, and a quarter lower
    tables: [averted_per_treated]
  - item: Target groups
    what: the same, with the Fiji matrix of June 2021
    paper: 0.124; 0.097; 0.093
    ours: *ratios
    run: older_matrix
    verdict: not reproduced
    note: closer, with `severity` calibrated to the admissions again
  - item: Figure S2
    what: peak beds with no treatment, at stays of 3 and 11 days
    paper: a chart
    ours: "{peak_beds | 3 | no_treatment}, {peak_beds | 11 | no_treatment}"
    run: stays
    verdict: not compared
    plots: [sweep-peak_beds]
    tables: [peak_beds]
  - item: Figure S3
    what: the observed doubling time, 18 to 26 July 2022
    paper: 3.33 days (2.8–4)
    ours: "{| log of the centred 7-day mean | doubling time (95%)}"
    run: doubling
    verdict: consistent
    note: it rests on four reports, spread evenly over their days, and not on the paper's own series
    plots: [doubling-time]
  - item: Figure S4
    what: reported cases beside the scenarios at R0 3
    paper: a chart
    ours: a chart, with the four public totals
    run: reported
    verdict: not compared
    plots: [series-cases]
