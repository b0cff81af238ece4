# Households and contacts outside them, with superspreading. All values are assumed, for teaching.
description: How much does contact tracing add to isolating cases at home?
model:
  kind: network
  graph:
    vertices: people
    layers:  # an intervention may scale a layer by its name: `scale: {community: 0.5}`
      home: {groups: {mean: household_size}, weight: home_weight, when_isolated: 1}  # isolation is at home
      community: {degree: {mean: other_contacts}, traced: known_contacts}
  infectiousness: {dispersion: dispersion}
  isolation: {share: found, delay: days_to_isolate}  # days from becoming contagious
  tracing: {share: traced, delay: days_to_trace, lasts: quarantine_days}
  parameters:
    people: {value: 10000, status: assumed, source: a small town}
    household_size: {value: 2.5, status: assumed, source: an example}
    other_contacts: {value: 12, status: assumed, source: an example}
    home_weight: {value: 4, description: times the hazard of another contact, status: assumed, source: an example}
    r0: {value: 1.8, status: assumed, source: an example}
    transmission: {r0: r0, description: the hazard for each pair outside the home, unit: per day}
    dispersion: {value: 0.5, description: lower means more superspreading, status: assumed, source: an example}
    incubation_days: {per_person: {gamma: {mean: 4, sd: 2}}, status: assumed, source: an example}
    contagious_days: {value: 7, status: assumed, source: an example}
    seeds: {value: 10, status: assumed, source: an example}
    found: {value: 0.5, description: the share of cases who isolate, status: assumed, source: an example}
    days_to_isolate: {value: 3, status: assumed, source: an example}
    traced: {value: 0.9, description: the share of known contacts, status: assumed, source: an example}
    known_contacts: {value: 0.5, description: the share of those outside the home, status: assumed, source: an example}
    days_to_trace: {value: 2, status: assumed, source: an example}
    quarantine_days: {value: 14, status: assumed, source: an example}
days: 365
seed: 1
metrics:
  peak_contagious: {value: peak(contagious), label: Peak number contagious}
  days_in_quarantine: {value: total(in_quarantine), label: Person-days in quarantine}
arms:
  no_response: {label: No response, parameters: {found: 0}}
  isolation: {label: Isolation, parameters: {traced: 0}}
  isolation_and_tracing: {label: Isolation and tracing}
