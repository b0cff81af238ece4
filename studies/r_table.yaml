title: Twenty scenarios for R
paper: Eggli and Rousson, "Lessons from a pandemic" (preprint)
docs: docs/r-table.md
runs:
  table: {command: r-table}
  solved: {command: r-table --arm A --solve N2 --target 2.21}
items:
  - item: Table 1
    what: R in twenty scenarios; here A, E, M and T
    paper: 2.21, 16.44, 1.37, 1.99
    ours: >-
      { | A Baseline (Switzerland) | R}, { | E Quarantine of 30 people | R}, { | M Full containment | R},
      { | T New resistant variant | R}
    run: table
    verdict: reproduced
    note: all twenty, to two decimals
    tables: [""]
  - item: Settings
    what: R from mass events, public places and households, in A
    paper: 0.19 (9%); 1.33 (60%); 0.69 (31%)
    ours: >-
      {R by setting, and its share | A Baseline (Switzerland) | events};
      {R by setting, and its share | A Baseline (Switzerland) | public};
      {R by setting, and its share | A Baseline (Switzerland) | household}
    run: table
    verdict: reproduced
    plots: [r-table]
    tables: ["R by setting, and its share"]
  - item: Table 1, scenario R
    what: the immunity needed, in A
    paper: 55%
    ours: "{R by setting, and its share | A Baseline (Switzerland) | needed}"
    run: table
    verdict: reproduced
  - item: Text
    what: the contacts in public places that give R = 2.21
    paper: "7.06"
    ours: "{The N2 that gives R = 2.21 | A Baseline (Switzerland) | N2}"
    run: solved
    verdict: reproduced
