description: What would COVID-19 have done in the Basque Country with no control at all?
model: sharucd
engine: gillespie
start: 2020-03-04
days: 300
replicates: 200
seed: 1
metrics:
  admissions: {value: final(C_H), label: Admissions}
  icu_admissions: {value: final(C_U), label: ICU admissions}
  deaths: {value: final(D), label: Deaths}
  peak_icu: {value: peak(U), label: Peak ICU beds in use}
  peak_icu_day: {value: peak_day(U), label: Day of the ICU peak}
