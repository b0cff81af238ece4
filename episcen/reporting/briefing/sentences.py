"""Chooses the few sentences that answer a run's question."""

from collections import defaultdict

from episcen.number_format import MISSING, percent
from episcen.reporting.briefing.evidence import FEWEST_REPLICATES, by_interest, is_complete
from episcen.reporting.briefing.key_table import ratios_by_arm
from episcen.reporting.briefing.metric_sentences import metric_sentence
from episcen.reporting.briefing.value_for_money import economics_sentences, has_a_choice
from episcen.reporting.briefing.words import capitalised, case_words, joined, quoted
from episcen.reporting.tables.analyses.estimates import noisy_series
from episcen.reporting.tables.cells import Row, point_cells
from episcen.reporting.tables.decisions import threshold_table
from episcen.reporting.tables.takeoff import both_chances, size_if_it_takes_off
from episcen.storage.folder import Folder, each

_MOST_SPLITS = 2
_RARE = 0.05


def sentences_of(folder: Folder) -> list[str]:
    splits, data = _takeoff(folder), _beside_data(folder)
    if has_a_choice(folder):
        said = economics_sentences(folder)
    else:
        said = _threshold(folder) or [metric_sentence(name, folder) for name in _leading(folder)]
        said[1:1] = _ratio(folder)
        said = said[: 1 if splits or data or len(folder.points) > 1 else 2]
    if not (said or data):
        said = ["The scenario has no metrics, so the table gives its last day."]
    if folder.record["is_random"] and not folder.is_random:
        said.append("This is one replicate of a random model, and another may differ.")
    elif 1 < folder.record["replicates"] < FEWEST_REPLICATES and len(folder.record["cases"]) > 1:
        said.append(f"{folder.record['replicates']} replicates are too few to show any difference.")
    return [*said, *splits, *data]


def _leading(folder: Folder) -> list[str]:
    """The first metric that tells the cases apart; then a yes-or-no one, since it is a question, or else the next."""
    if not folder.metrics:
        return []
    first, *others = by_interest(folder)
    complete = [name for name in others if is_complete(name, folder)]
    return [first, *sorted(complete or others, key=lambda name: not folder.metrics[name]["is_yes_no"])[:1]]


def _ratio(folder: Folder) -> list[str]:
    """The first ratio of one metric to another, such as cases averted a dose, where the arms differ most in it."""
    for name, estimates in list(ratios_by_arm(folder).items())[:1]:
        if arms := sorted(estimates, key=lambda arm: estimates[arm][0]):
            ends = [f"{estimates[arm][1]} with {quoted([arm], folder)}" for arm in dict.fromkeys((arms[0], arms[-1]))]
            opening = ("the estimates range from " if folder.is_random else "from ") * (len(ends) > 1)
            return [f"{name}: {opening}{' to '.join(ends)}."]
    return []


def _takeoff(folder: Folder) -> list[str]:
    cases = [case for case in folder.record["cases"] if "takeoff" in case]
    if not cases:
        return []

    def place(case: Row) -> str:
        words = case_words(case["arm"], case["point"], folder).lstrip()
        return f"{words}, " if words else ""

    first, *others = cases
    dies_out, takes_off = both_chances(first)
    said = capitalised(
        f"{place(first)}the outbreak dies out early in {dies_out} of replicates and takes off in "
        f"{takes_off}, with {size_if_it_takes_off(first, folder)} infections."
    )
    if _RARE < first["takeoff"]["probability"] < 1 - _RARE:
        said += " A mean of both describes neither."
    if len(cases) > _MOST_SPLITS:
        chances = [
            both_chances(pick(others, key=lambda case: case["takeoff"]["probability"]))[1] for pick in (min, max)
        ]
        kind = "cases" if folder.swept else "arms"
        return [f"{said} In {len(others)} other {kind} it takes off in {' to '.join(dict.fromkeys(chances))}."]
    for case in others:
        size = size_if_it_takes_off(case, folder)
        said += " " + capitalised(f"{place(case)}it takes off in {both_chances(case)[1]}, with {size}.")
    return [said]


def _threshold(folder: Folder) -> list[str]:
    """For a network that is swept over `vaccinated` alone."""
    if len(folder.swept) != 1 or not (tables := threshold_table(folder)):
        return []
    found = {row[0]: row[tables[0].header.index("threshold")] for row in tables[0].rows}
    parts = [
        ("none of those tried" if share == MISSING else share) + f" with {quoted([arm], folder)}" * (len(found) > 1)
        for arm, share in found.items()
    ]
    return [f"The lowest share vaccinated that keeps the median outbreak under 1% of people: {joined(parts)}."]


def _beside_data(folder: Folder) -> list[str]:
    """How near the model comes to the first observed series."""
    rows = each(folder["observed"]) if folder.has("observed") else []
    by_case: dict[tuple[str, ...], list[Row]] = defaultdict(list)
    for row in (row for row in rows if row["series"] == rows[0]["series"]):
        by_case[row["arm"], *point_cells(row, folder)].append(row)
    misses = [
        (sum(abs(row["mean"] - row["observed"]) for row in own) / total, own[0])
        for own in by_case.values()
        if (total := sum(abs(row["observed"]) for row in own))
    ]
    if not misses:
        return []
    miss, row = min(misses, key=lambda pair: pair[0])
    nearest = f" at the least,{case_words(row['arm'], row, folder)}" if len(misses) > 1 else ""
    data = row["series"].replace("_", " ")
    said = [f"The model's errors against the data ({data}) add up to {percent(miss)} of their total{nearest}."]
    if row["series"] in noisy_series(folder):
        inside = [one["inside"] for one in by_case[row["arm"], *point_cells(row, folder)]]
        said.append(f"{percent(sum(inside) / len(inside))} of them lie in its interval, observation noise included.")
    return said
