description: What would COVID-19 have done in the Basque Country with no control at all?
model: sharucd
engine: gillespie
start: 2020-03-04
days: 300
replicates: 200
seed: 1
metrics:
  admissions: final(C_H)
  icu_admissions: final(C_U)
  deaths: final(D)
  peak_icu: peak(U)
  peak_icu_day: peak_day(U)
