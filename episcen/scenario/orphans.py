"""Deletes the ratios and published figures that an earlier file gave to an arm or a metric that is now deleted."""

from episcen.scenario.yaml.document import Keyed, Value

BASELINE = "baseline"  # the one arm of a scenario that names none
Names = set[tuple[str, str]]  # each with its section: arms or metrics


def arms_and_metrics(document: Keyed) -> Names:
    """The arms and metrics that the document defines."""
    metrics = document.section("metrics")
    defined = (name for name, entry in metrics.items() if not isinstance(entry, Keyed) or "value" in entry)
    return {("arms", name) for name in document.section("arms")} | {("metrics", name) for name in defined}


def unnamed_arm(document: Keyed) -> Names:
    """The baseline, if it is the only arm. Naming any arm later deletes it."""
    return set() if document.section("arms") else {("arms", BASELINE)}


def without_orphans(document: Keyed, ever_defined: Names) -> Keyed:
    """The document without what refers to the arms and metrics that some file defined and a later one deleted."""
    model = document.section("model")
    gone = ever_defined - unnamed_arm(document) - arms_and_metrics(document) - arms_and_metrics(model)
    if not gone:
        return document
    metrics, ratios = model.section("metrics"), document.section("ratios")
    orphans = [name for name, ratio in ratios.items() if any(("metrics", used) in gone for used in _metrics_of(ratio))]
    model = _with_section(
        model, "metrics", metrics.without(*(name for section, name in gone if section == "metrics")), gone
    )
    document = _with_section(document, "ratios", ratios.without(*orphans), gone)
    document[document.key("model")] = model
    return document


def _metrics_of(ratio: Value) -> list[str]:
    named = (ratio.at(key) for key in ("averted", "added", "per")) if isinstance(ratio, Keyed) else ()
    return [name for name in named if isinstance(name, str)]


def _with_section(document: Keyed, key: str, entries: Keyed, gone: Names) -> Keyed:
    """A copy with these entries as its section, less their figures for arms that have gone."""
    changed = Keyed(document.location, document)
    entries = Keyed(entries.location, entries)
    for name, entry in entries.items():
        if isinstance(entry, Keyed) and (published := entry.section("published")):
            kept = published.without(*(arm for section, arm in gone if section == "arms"))
            entries[name] = Keyed(entry.location, {**entry, entry.key("published"): kept})
    if isinstance(document.at(key), Keyed):
        changed[document.key(key)] = entries
    return changed
