"""The table of a reproduction model: each scenario's parameters, R, and the part of R from each setting."""

from episcen.results.blocks import Block
from episcen.results.figures import MISSING, figure, is_missing
from episcen.results.folder import Folder, each


def is_r_table(folder: Folder) -> bool:
    return folder.record.get("kind") == "reproduction" and not folder.swept and not folder.is_random


def r_table(folder: Folder) -> list[Block]:
    means = {(row["arm"], row["metric"]): row["mean"] for row in each(folder["metrics"])}
    cases, solving = folder.record["cases"], folder.record["solving"]
    first = cases[0]["figures"]
    names = list(dict.fromkeys(name for case in cases for name in case["figures"]))
    values, parts = [], []
    others = [name for name in folder.metrics if name != "R" and not (solving and name == solving["parameter"])]
    for case in cases:
        arm, own = case["arm"], case["figures"]
        marked = ["*" * (own.get(name) != first.get(name)) + figure(own.get(name)) for name in names]
        values.append([arm, *marked, f"{means[arm, 'R']:.2f}", "<1" * (means[arm, "R"] < 1)])
        shares = [MISSING if is_missing(means[arm, name]) else f"{means[arm, name]:.2f}" for name in others]
        parts.append([f"{arm}  {folder.record['arm_descriptions'][arm]}".strip(), *shares])
    header = [name.removeprefix("R_") if name != "immunity_needed" else "needed" for name in others]
    blocks = [
        Block(
            "",
            ["", *names, "R", ""],
            values,
            [f"* differs from {cases[0]['arm']}; <1 the epidemic dies out."],
        ),
        Block("R by setting, and the immunity needed (1 − 1/R0)", ["", *header], parts),
    ]
    if solving:
        name, target = solving["parameter"], solving["target"]
        rows = [
            [row[0], "none" if is_missing(value := means[case["arm"], name]) else figure(value, 3)]
            for row, case in zip(parts, cases, strict=True)
        ]
        notes = ["none: no possible value gives it."] * any(row[1] == "none" for row in rows)
        blocks.append(Block(f"The {name} that gives R = {figure(target)}", ["", name], rows, notes))
    return blocks
