# Change the country on its three lines. It needs the extra `countries`: pip install '.[countries]'
description: In a flu pandemic, how far does closing schools for two months lower the peak?
model:
  strata:
    age: [0-4, 5-19, 20-39, 40-64, 65+]
  compartments: [S, E, I, R]
  parameters:
    population: {by: age, country: Kenya}
    contacts: {by: age, country: Kenya}
    school_contacts: {by: age, country: Kenya, setting: school}
    r0: {value: 1.8, status: assumed, source: an example}
    beta: {r0: r0}
    closed: 0
  initial: {S: rest, I: 200}
  transitions:
    infection: {from: S, to: E, rate: "beta * (mix(contacts, I) - closed * mix(school_contacts, I))"}
    onset: {from: E, to: I, duration: 1.5}
    recovery: {from: I, to: R, duration: 3}
days: 365
replicates: 200
seed: 1
outputs:
  I: {label: Infectious}
  infection: {label: New infections}
metrics:
  peak_infectious: {value: peak(I), label: Peak number infectious}
  day_of_peak: {value: peak_day(I), label: Day of the peak}
  attack_rate: {value: total(infection) / sum(population), label: Share infected, unit: share}
arms:
  schools_open: {label: Schools open}
  schools_closed:
    label: Schools closed
    interventions:
      closure: {start: I > 0.005 * N, lasts: 60, set: {closed: 1}}
