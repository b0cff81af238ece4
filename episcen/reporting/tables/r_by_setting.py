"""The table of a reproduction model: each scenario's parameters, R, and the part of R from each setting."""

from episcen.number_format import MISSING, figure, is_missing, percent
from episcen.reporting.tables.blocks import Block
from episcen.storage.folder import Folder, each


def is_r_table(folder: Folder) -> bool:
    return folder.record.get("kind") == "reproduction" and not folder.swept and not folder.is_random


def r_table(folder: Folder) -> list[Block]:
    means = {(row["arm"], row["metric"]): row["mean"] for row in each(folder["metrics"])}
    titles = {arm: f"{arm} {folder.record['arm_descriptions'][arm]}".strip() for arm in folder.arms}
    solving = folder.record["solving"] or {}
    settings = [f"R_{name}" for name in folder.record["scenario"]["model"]["settings"]]
    own = ("R", "immunity_needed", solving.get("parameter"), *settings)
    further = [name for name in folder.metrics if name not in own]
    header = ["scenario", *(name.removeprefix("R_") for name in settings), "needed", *further]
    body = [
        [
            title,
            *(_part(means[arm, name], means[arm, "R"]) for name in settings),
            percent(means[arm, "immunity_needed"]),
            *(_two_places(means[arm, name]) for name in further),
        ]
        for arm, title in titles.items()
    ]
    notes = ["needed: the share that must be immune for R to fall to 1, which is 1 − 1/R0."]
    blocks = [_values(folder, means, titles), _key(folder), Block("R by setting, and its share", header, body, notes)]
    if solving:
        name = solving["parameter"]
        solved = {title: means[arm, name] for arm, title in titles.items()}
        rows = [[title, "none" if is_missing(value) else figure(value, 3)] for title, value in solved.items()]
        notes = ["none: no possible value gives it."] if any(map(is_missing, solved.values())) else []
        blocks.append(Block(f"The {name} that gives R = {figure(solving['target'])}", ["", name], rows, notes))
    return blocks


def _values(folder: Folder, means: dict[tuple[str, str], float], titles: dict[str, str]) -> Block:
    cases = folder.record["cases"]
    names = list(dict.fromkeys(name for case in cases for name in case["figures"]))
    first, body = cases[0], []
    for case in cases:
        own, r = case["figures"], means[case["arm"], "R"]
        stars = {name: "" if own.get(name) == first["figures"].get(name) else "*" for name in names}
        marked = [star + figure(own.get(name)) for name, star in stars.items()]
        body.append([titles[case["arm"]], *marked, f"{r:.2f}", "<1" if r < 1 else ""])
    return Block("", ["scenario", *names, "R", ""], body, [f"* differs from {first['arm']}; <1 the epidemic dies out."])


def _key(folder: Folder) -> Block:
    rows = [
        [row["name"], ", ".join(filter(None, (row["description"], row["unit"])))] for row in folder.record["parameters"]
    ]
    return Block(rows=[*(row for row in rows if row[1]), ["R", "how many people one case infects"]], is_text=True)


def _part(part: float, whole: float) -> str:
    return f"{part:.2f} ({percent(part / whole)})" if whole else f"{part:.2f}"


def _two_places(value: float) -> str:
    return MISSING if is_missing(value) else f"{value:z.2f}"
