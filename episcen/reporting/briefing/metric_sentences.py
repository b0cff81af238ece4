"""A metric in a sentence or two. They say lower and higher, and never better, since either may be wanted."""

from collections import Counter, defaultdict
from typing import NamedTuple

from episcen.number_format import percent
from episcen.reporting.briefing.evidence import Verdict, compared, is_complete, summaries, values_of, verdict
from episcen.reporting.briefing.words import capitalised, case_words, metric_title, point_words, quoted
from episcen.reporting.tables.cells import Row, day_zero, is_a_day, metric_cell, notation_for, share_occurred
from episcen.storage.folder import Folder, each, where


class _Direction(NamedTuple):
    more: str
    most: str


_OF_AMOUNTS = {"lower": _Direction("lower", "lowest"), "higher": _Direction("higher", "highest")}
_OF_DAYS = {"lower": _Direction("earlier", "earliest"), "higher": _Direction("later", "latest")}
_OF_EVENTS = {"lower": _Direction("less often", "least often"), "higher": _Direction("more often", "most often")}
_WITHIN_ERROR = "no difference beyond Monte Carlo error"


def metric_sentence(name: str, folder: Folder) -> str:
    rows = summaries(name, folder)
    if not is_complete(name, folder):
        said = _incomplete(rows, folder)
    elif len(rows) == 1:
        said = _alone(rows[0], folder)
    elif len(folder.points) > 1:
        said = f"{_along_sweep(name, folder)}{_arms_along_sweep(name, folder)}"
    elif folder.metrics[name]["is_yes_no"] and not folder.is_random:
        answers = {text: [row["arm"] for row in rows if metric_cell(row, folder) == text] for text in ("yes", "no")}
        said = "; ".join(f"{text} with {quoted(arms, folder)}" for text, arms in answers.items() if arms) + "."
    else:
        said = _between_arms(name, rows, folder)
    return f"{metric_title(name, folder)}: {said}"


def _directions(name: str, folder: Folder) -> dict[str, _Direction]:
    return _OF_EVENTS if folder.metrics[name]["is_yes_no"] else _OF_DAYS if is_a_day(name, folder) else _OF_AMOUNTS


def _mean(row: Row, folder: Folder) -> str:
    """The mean alone, rounded as the table has it."""
    text = metric_cell(row | {"occurred": folder.replicates_at(row)}, folder).partition(" (")[0]
    return f"day {text}" if is_a_day(row["metric"], folder) and not day_zero(row["metric"], folder) else text


def _first_mean(row: Row, folder: Folder) -> str:
    """The mean, with the words that say that it is one."""
    if not folder.is_random:
        return _mean(row, folder)
    if folder.metrics[row["metric"]]["is_yes_no"]:
        return f"in {_mean(row, folder)} of replicates"
    return f"{_mean(row, folder)} on average"


def _alone(row: Row, folder: Folder) -> str:
    interval = metric_cell(row, folder).partition(" (")[2].removesuffix(")")
    middle = percent(folder.levels[-1] - folder.levels[0])
    return _first_mean(row, folder) + (f", and {interval} in {middle} of replicates." if interval else ".")


def _incomplete(rows: list[Row], folder: Folder) -> str:
    """Means over different replicates cannot be compared, so this gives the two extremes, and claims no difference."""
    ordered = sorted(rows, key=lambda row: -share_occurred(row, folder))
    if not ordered[0]["occurred"]:
        return "it never has a value within the run."

    def words(row: Row) -> str:
        place, share = case_words(row["arm"], row, folder), share_occurred(row, folder)
        if not share:
            return f"no value{place}"
        partly = f", in the {percent(share)} of replicates that have a value" if share < 1 else ""
        return f"{_first_mean(row, folder)}{place}{partly}"

    return "; ".join(map(words, ordered[:: max(len(ordered) - 1, 1)])) + "."


def _change(row: Row, base: Row, direction: _Direction, folder: Folder) -> str:
    """Such as ` (30% lower)`, where a ratio means something and is not a percentage of a percentage."""
    is_amount = direction in _OF_AMOUNTS.values() and not notation_for(row["metric"], folder).suffix
    if not is_amount or base["mean"] <= 0 or row["mean"] <= 0:
        return ""
    return f" ({percent(abs(row['mean'] / base['mean'] - 1))} {direction.more})"


def _between_arms(name: str, rows: list[Row], folder: Folder) -> str:
    by_arm = {row["arm"]: row for row in rows}
    values = {arm: values_of(name, arm, folder.points[0], folder) for arm in folder.arms}
    reference, *others = folder.arms
    groups: dict[Verdict, list[str]] = defaultdict(list)
    for arm in others:
        groups[compared(values[arm], values[reference], folder, len(others))].append(arm)
    if groups["same"] == others:
        return f"{_first_mean(by_arm[reference], folder)}, the same in every arm."
    first = f"{_first_mean(by_arm[reference], folder)} with {quoted([reference], folder)}"
    clauses, after = [], []
    for side in ("lower", "higher"):
        if not (arms := groups[side]):
            continue
        direction = _directions(name, folder)[side]
        furthest = (min if side == "lower" else max)(arms, key=lambda arm: by_arm[arm]["mean"])
        rivals = [arm for arm in others if arm != furthest]
        is_apart = all(compared(values[furthest], values[arm], folder, len(rivals)) == side for arm in rivals)
        amount = _mean(by_arm[furthest], folder) + _change(by_arm[furthest], by_arm[reference], direction, folder)
        if rivals:
            clauses.append(
                f"{direction.most if is_apart else direction.more} with {quoted([furthest], folder)}: {amount}"
            )
        else:
            clauses.append(f"{amount} with {quoted([furthest], folder)}")
        if rest := [arm for arm in arms if arm != furthest]:
            named = "all the others" if rest == rivals and len(rest) > 2 else quoted(rest, folder)
            after.append(f"also {direction.more} with {named}")
    after += [f"{_WITHIN_ERROR} with {quoted(groups['unclear'], folder)}"] if groups["unclear"] else []
    after += [f"unchanged with {quoted(groups['same'], folder)}"] if groups["same"] else []
    said = first + (f", and {'; '.join(clauses)}." if clauses else ".")
    return f"{said} {capitalised('; '.join(after))}." if after else said


def _along_sweep(name: str, folder: Folder) -> str:
    """The two extremes, in the arm that the sweep moves most. They hold whatever the shape between them."""
    by_arm = {arm: each(where(folder["metrics"], metric=name, arm=arm)) for arm in folder.arms}
    ends = {arm: [pick(rows, key=lambda row: row["mean"]) for pick in (min, max)] for arm, rows in by_arm.items()}
    arm = max(folder.arms, key=lambda arm: ends[arm][1]["mean"] - ends[arm][0]["mean"])
    low, high = ends[arm]
    values = [
        values_of(name, arm, {column: row[column] for column in folder.swept.values()}, folder) for row in (low, high)
    ]
    found = compared(
        values[0], values[1], folder, len(folder.points) * (len(folder.points) - 1) // 2 * len(folder.arms)
    )
    with_arm = f" with {quoted([arm], folder)}" if len(folder.arms) > 1 else ""
    if found == "same":
        return f"{_first_mean(low, folder)}{with_arm}, at every point of the sweep."
    if found == "unclear":
        return f"{_first_mean(by_arm[arm][0], folder)}{with_arm}, and {_WITHIN_ERROR} along the sweep."
    kind = "the share of replicates" if folder.metrics[name]["is_yes_no"] else "the mean"
    subject = f"{kind if folder.is_random else 'it'} ranges"
    first, last = (f"{_mean(row, folder)} (at {point_words(row, folder)})" for row in (low, high))
    return f"{with_arm.lstrip()}{', ' * bool(with_arm)}{subject} from {first} to {last}."


def _arms_along_sweep(name: str, folder: Folder) -> str:
    """At how many points each arm is clearly on either side of the reference."""
    reference, *others = folder.arms
    if not others:
        return ""
    scale, points = max(abs(row["mean"]) for row in summaries(name, folder)), len(folder.points)
    is_one_sample = folder.record["is_random"] and not folder.is_random
    arms_by_words: dict[str, list[str]] = defaultdict(list)
    for arm in others:
        found = Counter[str](
            verdict(
                row["mean"], row["sd"], row["occurred"], row["occurred"] + is_one_sample, scale, points * len(others)
            )
            for row in each(where(folder["comparisons"], metric=name, arm=arm))
        )
        sides = [
            f"{direction.more} at {'every point' if found[side] == points else f'{found[side]:,} of {points:,} points'}"
            for side, direction in _directions(name, folder).items()
            if found[side]
        ]
        arms_by_words[" and ".join(sides) or (_WITHIN_ERROR if found["unclear"] else "unchanged")].append(arm)
    clauses = [f"{words} with {quoted(arms, folder)}" for words, arms in arms_by_words.items()]
    return f" Against {quoted([reference], folder)}: {'; '.join(clauses)}."
