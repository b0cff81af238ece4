# Every value is published, in Table 1 of Eggli and Rousson. An arm gives only those that differ from A.
description: Twenty scenarios for R
model: reproduction
arms:
  A: {description: Baseline (Switzerland)}
  B: {description: China, parameters: {N1: 1.19, N2: 8.40, N3: 2.65}}
  C: {description: India, parameters: {N1: 1.19, N2: 8.40, N3: 4.79}}
  D: {description: Senegal, parameters: {N1: 1.19, N2: 8.40, N3: 12.30}}
  E: {description: Quarantine of 30 people, parameters: {N1: 0, N2: 0, N3: 29}}
  F: {description: Quarantine of 10 people, parameters: {N1: 0, N2: 0, N3: 9}}
  G: {description: Seasonal variations, parameters: {C: 0.009, C3: 0.027}}
  H: {description: Barrier gestures, parameters: {C: 0.014}}
  I: {description: Isolation of patients, parameters: {D: 5}}
  J: {description: Isolation and tracing, parameters: {D: 3}}
  K: {description: Ban on mass events, parameters: {N1: 0}}
  L: {description: Semi-containment, parameters: {C3: 0.122, N1: 0, N2: 3.53}}
  M: {description: Full containment, parameters: {C3: 0.162, N1: 0, N2: 0}}
  N: {description: "H, I and K together", parameters: {D: 5, C: 0.014, N1: 0}}
  O: {description: "Self-test, 100% sensitive", parameters: {D: 1}}
  P: {description: "Self-test, 60% sensitive", parameters: {D: 0.6 * 1 + 0.4 * 7}}
  Q: {description: Start of vaccination, parameters: {P: 0.33, C: 0.014}}
  R: {description: Herd immunity, parameters: {P: 0.55}}
  S: {description: New variant, parameters: {P: 0.78, C: 0.054, C3: 0.162}}
  T: {description: New resistant variant, parameters: {P: 0.55, C: 0.054, C3: 0.162}}
