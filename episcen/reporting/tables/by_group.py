"""A cohort by group: its people, each event in each arm, and what each arm adds a person."""

from collections.abc import Callable

from episcen.number_format import MISSING, figure, is_missing, precise_percent, with_interval
from episcen.reporting.tables.blocks import Block
from episcen.reporting.tables.cells import Row
from episcen.storage.folder import Folder, each, where


def rows_by_group(folder: Folder, metric: str, arm: str, table: str = "group_metrics") -> dict[str, Row]:
    return {row["group"]: row for row in each(where(folder[table], metric=metric, arm=arm, within="all"))}


def events_of(folder: Folder) -> list[str]:
    counted = where(folder["group_metrics"], per="group")["metric"].tolist()
    return [name for name in dict.fromkeys(counted) if name != "people"]


def tables_by_group(folder: Folder) -> list[Block]:
    blocks = _cross_table(folder)
    for event in events_of(folder):
        blocks += _event_tables(folder, event)
    blocks += per_person_tables(folder, _added)
    if folder.interval:
        used = int(folder["group_metrics"]["occurred"].max())
        over = "replicates" if used == folder.record["replicates"] else f"the first {used:,} replicates"
        ends = f"{figure(100 * folder.levels[0])}%–{figure(100 * folder.levels[-1])}%"
        blocks.append(Block(notes=[f"By group: mean ({ends}) over {over}; no interval where they all agree."]))
    return blocks


def per_person_tables(folder: Folder, table: Callable[[Folder, str, str, int, bool], Block]) -> list[Block]:
    """Life years, cost and QALYs. `table` takes a title, a metric, its decimals, and whether to show the reference."""
    blocks = [table(folder, "Years of life left a person, and what each arm adds", "life_years", 4, True)]
    if len(folder.arms) > 1:
        blocks.append(table(folder, "Cost added a person", "cost", 2, False))
        blocks.append(table(folder, "QALYs added a person", "qalys", 4, False))
    return blocks


def _cross_table(folder: Folder) -> list[Block]:
    rows = each(where(folder["group_metrics"], metric="people", arm=folder.arms[0]))
    people = {(row["group"], row["within"]): row["mean"] for row in rows}
    groups = [group for group, within in people if within != "all" and people[group, "all"]]
    if not groups:
        return []
    columns = [*dict.fromkeys(within for _, within in people if within != "all"), "all"]

    def text(group: str, within: str) -> str:
        count = _count(people[group, within])
        return count if group == "all" else f"{count} {_percent(people[group, within], people['all', within], 1):>5}"

    body = [[group, *(text(group, within) for within in columns)] for group in dict.fromkeys(groups)]
    title = f"People by {folder.record['scenario']['model']['equity']}"
    return [Block(title, ["group", *columns], body, [f"In {folder.arms[0]}, with their share of the column."])]


def _event_tables(folder: Folder, event: str) -> list[Block]:
    """A table for each arm that changes the event, or one for them all."""
    title, reference = f"{event} by group", folder.arms[0]
    people = rows_by_group(folder, "people", reference)
    base = {group: row for group, row in rows_by_group(folder, event, reference).items() if people[group]["mean"]}
    changing = {arm: same for arm, same in _alike(folder, event).items() if _changes(folder, event, arm)}
    if not changing:
        body = [
            [group, _with_ends(row, folder), _percent(row["mean"], people[group]["mean"], 2)]
            for group, row in base.items()
        ]
        notes = ["The same in every arm."] * (len(folder.arms) > 1)
        return [Block(title, ["group", event, "of its people"], body, notes)]
    blocks = []
    for arm, same in changing.items():
        own, own_people = rows_by_group(folder, event, arm), rows_by_group(folder, "people", arm)
        changes = rows_by_group(folder, event, arm, "group_comparisons")
        sign = -1 if changes["all"]["mean"] <= 0 else 1
        body = [
            [
                group,
                _with_rate(row, people[group]),
                _with_rate(own[group], own_people[group]),
                _with_ends(changes[group], folder, sign),
                _percent(sign * changes[group]["mean"], row["mean"], 1),
            ]
            for group, row in base.items()
            if group in changes
        ]
        header = ["group", reference, arm, "averted" if sign < 0 else "added", "%"]
        notes = ["Each arm's number is also given as a percentage of the group's people.", *_same_notes({arm: same})]
        blocks.append(Block(title + f": {arm}" * (len(changing) > 1), header, body, notes))
    return blocks


def _added(folder: Folder, title: str, metric: str, decimals: int, with_reference: bool) -> Block:
    arms = _alike(folder, metric)
    changes = [rows_by_group(folder, metric, arm, "group_comparisons") for arm in arms]

    def text(row: Row) -> str:
        if is_missing(row["mean"]):
            return MISSING
        mean, *ends = (round(row[column], decimals) + 0.0 for column in ("mean", *(folder.interval or ())))
        interval = " to ".join(f"{end:,.{decimals}f}" for end in ends)
        return f"{mean:+,.{decimals}f}" + (f" ({interval})" if len(set(ends)) > 1 else "")

    body = [
        [group, *[f"{row['mean']:,.3f}"] * with_reference, *(text(change[group]) for change in changes)]
        for group, row in rows_by_group(folder, metric, folder.arms[0]).items()
        if row["occurred"]
    ]
    return Block(title, ["group", *folder.arms[:with_reference], *arms], body, _same_notes(arms))


def _alike(folder: Folder, metric: str) -> dict[str, list[str]]:
    """The arms that need a column, each with the later ones that differ from the reference just as it does."""
    by_values: dict[str, list[str]] = {}
    for arm in folder.arms[1:]:
        rows = rows_by_group(folder, metric, arm, "group_comparisons")
        by_values.setdefault(str([(row["mean"], row["sd"]) for row in rows.values()]), []).append(arm)
    return {first: others for first, *others in by_values.values()}


def _changes(folder: Folder, metric: str, arm: str) -> bool:
    return any(row["mean"] or row["sd"] > 0 for row in rows_by_group(folder, metric, arm, "group_comparisons").values())


def _same_notes(arms: dict[str, list[str]]) -> list[str]:
    return [f"The same as {arm}: {', '.join(others)}." for arm, others in arms.items() if others]


def _count(value: float) -> str:
    """A number of people as text. Expected numbers are not whole, and proportional fitting leaves tiny ones for 0."""
    return figure(round(value, 2) + 0.0, 2)


def _with_ends(row: Row, folder: Folder, sign: int = 1) -> str:
    ends = sorted(sign * row[column] for column in folder.interval or ())
    if len(set(map(_count, ends))) < 2:
        return _count(sign * row["mean"])
    return with_interval(sign * row["mean"], *ends)


def _with_rate(row: Row, people: Row) -> str:
    return f"{_count(row['mean'])} {_percent(row['mean'], people['mean'], 2):>6}"


def _percent(part: float, whole: float, decimals: int) -> str:
    return precise_percent(part / whole, decimals) if whole else MISSING
