"""The table of a reproduction model: each scenario's parameters, R, and the part of R from each setting."""

from episcen.results.blocks import Block
from episcen.results.figures import MISSING, figure, is_missing
from episcen.results.folder import Folder, each


def is_r_table(folder: Folder) -> bool:
    return folder.record.get("kind") == "reproduction" and not folder.swept and not folder.is_random


def r_table(folder: Folder) -> list[Block]:
    means = {(row["arm"], row["metric"]): row["mean"] for row in each(folder["metrics"])}
    titles = {arm: f"{arm}  {folder.record['arm_descriptions'][arm]}".strip() for arm in folder.arms}
    solving = folder.record["solving"] or {}
    parts = [name for name in folder.metrics if name not in ("R", solving.get("parameter"))]
    header = ["needed" if name == "immunity_needed" else name.removeprefix("R_") for name in parts]
    body = [[title, *(_two_places(means[arm, name]) for name in parts)] for arm, title in titles.items()]
    blocks = [_values(folder, means), Block("R by setting, and the immunity needed (1 − 1/R0)", ["", *header], body)]
    if solving:
        name = solving["parameter"]
        solved = {title: means[arm, name] for arm, title in titles.items()}
        rows = [[title, "none" if is_missing(value) else figure(value, 3)] for title, value in solved.items()]
        notes = ["none: no possible value gives it."] if any(map(is_missing, solved.values())) else []
        blocks.append(Block(f"The {name} that gives R = {figure(solving['target'])}", ["", name], rows, notes))
    return blocks


def _values(folder: Folder, means: dict[tuple[str, str], float]) -> Block:
    cases = folder.record["cases"]
    names, first, body = list(dict.fromkeys(name for case in cases for name in case["figures"])), cases[0], []
    for case in cases:
        own, r = case["figures"], means[case["arm"], "R"]
        marked = [
            ("" if own.get(name) == first["figures"].get(name) else "*") + figure(own.get(name)) for name in names
        ]
        body.append([case["arm"], *marked, f"{r:.2f}", "<1" if r < 1 else ""])
    return Block("", ["", *names, "R", ""], body, [f"* differs from {first['arm']}; <1 the epidemic dies out."])


def _two_places(value: float) -> str:
    return MISSING if is_missing(value) else f"{value:.2f}"
