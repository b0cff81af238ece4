"""What stands above a run's tables: the question, the size of the run, R0, and what was solved from it."""

import math
from collections.abc import Iterator

from episcen.number_format import counted, figure, short_name
from episcen.reporting.tables.blocks import Block
from episcen.reporting.tables.cells import Row
from episcen.storage.folder import Folder

_MOST_VALUES = 6


def heading(folder: Folder) -> Block:
    notes = size_of_run(folder)
    notes += [
        f"{short} stands for {name}" for name in folder.swept if (short := short_name(name, folder.swept)) != name
    ]
    return Block(folder.record["description"] or folder.record["name"], notes=notes + r0_lines(folder.record["cases"]))


def size_of_run(folder: Folder) -> list[str]:
    """A line with the arms, replicates, seed, days and engine, where there are any."""
    record, parts = folder.record, []
    if len(folder.arms) > 1:
        parts.append(counted(len(folder.arms), "arm"))
    if folder.swept:
        parts.append(counted(len(folder.points), "sweep point"))
    if record["is_random"]:
        parts += [counted(record["replicates"], "replicate"), f"seed {record['seed']}"]
    if record["days"]:
        parts.append(counted(record["days"], "day") + (f" from {record['start']}" if record["start"] else ""))
    if record["engine"]:
        parts.append(f"{record['engine']} engine")
    if chosen := sorted({case["chosen_dt"] for case in record["cases"] if case.get("chosen_dt")}):
        parts.append(f"chosen dt {_along_sweep([f'{dt:.3g}' for dt in chosen])}")
    return [", ".join(parts)] if parts else []


def r0_lines(cases: list[Row]) -> list[str]:
    """Lines that say what was solved from R0, and R0 itself. `cases` are as in run.json."""
    solutions = [(case, solved) for case in cases for solved in case["solved"]]
    lines = [
        _solved_line([(case, solved) for case, solved in solutions if solved["parameter"] == name], cases)
        for name in dict.fromkeys(solved["parameter"] for _, solved in solutions)
    ]
    is_solved_elsewhere = any(
        solved["at"] and case["r0"] is not None and _r_text(case["r0"]) != _r_text(solved["target"])
        for case, solved in solutions
    )
    label = "With the scenario's own values, R0" if is_solved_elsewhere else "R0"
    said: dict[str, list[tuple[Row, str]]] = {}
    for case in cases:
        for opening, text in _r_values(case, label):
            said.setdefault(opening, []).append((case, text))
    lines += [f"{opening} {_by_case(known, cases)}" for opening, known in said.items()]
    return lines + list(dict.fromkeys(case["r0_basis"] for case in cases if case.get("r0_basis")))


def _r_values(case: Row, label: str) -> Iterator[tuple[str, str]]:
    """Each line's opening, and this case's value. Older folders lack the later keys."""
    for opening, key in ((f"{label} =", "r0"), ("R at the start =", "r_at_start")):
        if case[key] is not None:
            yield opening, _r_text(case[key])
    for strain, r0 in case.get("r0_by_strain", {}).items():
        yield f"R0 of {strain} alone =", _r_text(r0)
    if case.get("r0_range"):
        yield "R0 is day 0's, and changes over the run:", " to ".join(map(_r_text, case["r0_range"]))


def _solved_line(solutions: list[tuple[Row, Row]], cases: list[Row]) -> str:
    first = solutions[0][1]
    values = _by_case([(case, figure(solved["value"])) for case, solved in solutions], cases)
    targets = list(dict.fromkeys(figure(solved["target"]) for _, solved in solutions))
    line = f"{first['parameter']} = {values}, solved for R0 = {'/'.join(targets[:_MOST_VALUES])}"
    if first["at"]:
        line += f" as if {first['at']}"
    if any(solved["is_drawn"] for _, solved in solutions):
        line += "; afresh for each draw, and here at the medians"
    return line


def _r_text(r: float | str) -> str:
    return "infinite" if math.isinf(float(r)) else f"{float(r):.3f}"


def _by_case(values: list[tuple[Row, str]], cases: list[Row]) -> str:
    """Each arm's values along the sweep. Arms that agree are named together, and not at all if all agree."""
    by_arm: dict[str, list[str]] = {}
    for case, text in values:
        by_arm.setdefault(case["arm"], []).append(text)
    arms_by_text: dict[str, list[str]] = {}
    for arm, texts in by_arm.items():
        arms_by_text.setdefault(_along_sweep(texts), []).append(arm)
    if len(arms_by_text) == 1 and len(values) == len(cases):
        return next(iter(arms_by_text))
    return "; ".join(f"{text} ({', '.join(arms)})" for text, arms in arms_by_text.items())


def _along_sweep(texts: list[str]) -> str:
    texts = list(dict.fromkeys(texts))
    return ", ".join(texts) if len(texts) <= _MOST_VALUES else f"{texts[0]} … {texts[-1]}"
