# Formula 4 of Eggli and Rousson, "Lessons from a pandemic" (preprint), with the values of its scenario A.
kind: reproduction
description: R from how long people are contagious, and whom they meet where
parameters:
  P: {value: 0, description: share immune, status: published, source: Table 1}
  D: {value: 7, description: time contagious, unit: days, status: published, source: Table 1}
  C: {value: 0.027, description: chance of infection in a contact, status: published, source: Table 1}
  C3: {value: 0.081, description: the same in a household, status: published, source: Table 1}
  N1: {value: 1.00, description: at indoor mass events, unit: contacts a day, status: published, source: Table 1}
  N2: {value: 7.06, description: in indoor public places, unit: contacts a day, status: published, source: Table 1}
  N3: {value: 1.21, description: in the household, unit: contacts a day, status: published, source: Table 1}
settings:
  events: {days: D, chance: C, contacts: N1, immune: P}
  public: {days: D, chance: C, contacts: N2, immune: P}
  household: {days: D, chance: C3, contacts: N3, immune: P}
