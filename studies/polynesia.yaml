title: The vaccination threshold in French Polynesia
paper: Bisson and Oyono 2022, Pacific Health 5, doi 10.24135/pacifichealth.v5i.59
docs: docs/network.md
runs:
  one: {command: run polynesia_outbreak --arm calibrated --replicates 1}
  many: {command: run polynesia_outbreak}
  threshold: {command: sweep polynesia_threshold}
items:
  - item: Figure 1
    what: the first steps of the spread, on a small graph
    paper: a drawing
    ours: a drawing
    run: one
    verdict: not compared
    plots: [spread]
  - item: Figure 2
    what: one run, with all states
    paper: a chart
    ours: "final incidence {| final_incidence | calibrated}"
    run: one
    verdict: not compared
    plots: [states]
  - item: Section 3.1
    what: final incidence with no vaccine, at R0 2.0
    paper: 75–85%
    ours: "{| calibrated | final_incidence}"
    run: many
    verdict: consistent
    calibrated: true
  - item: Section 3.1
    what: the same, at the stated R0 of 3.4
    paper: 75–85%
    ours: "{| stated | final_incidence}"
    run: many
    verdict: not reproduced
  - item: Section 3.1
    what: the early spike of measured R, at R0 2.0
    paper: "3.4"
    ours: "{| calibrated | early_r}; it reaches 3.4 in {| calibrated | early_r_reaches_3_4} of runs"
    run: many
    verdict: consistent
    note: the window of 30 days and the 10 seeds are assumed
    plots: [series-measured_r]
  - item: Figure 3
    what: the threshold, at R0 2.0
    paper: about 45%
    ours: "{Vaccination threshold | calibrated | threshold}"
    run: threshold
    verdict: consistent
    note: R0 was calibrated to the final incidence, and not to this
    plots: [sweep-final_incidence]
    tables: [Vaccination threshold]
  - item: Figure 3
    what: the same, at R0 3.4
    paper: about 45%
    ours: "{Vaccination threshold | stated | threshold}"
    run: threshold
    verdict: not reproduced
