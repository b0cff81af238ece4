"""A cohort's tables: its survival, and what each arm adds in each group."""

import numpy as np

from episcen.number_format import figure, percent
from episcen.reporting.tables.blocks import Block
from episcen.reporting.tables.by_group import per_person_tables, tables_by_group
from episcen.storage.folder import Folder, each, where


def cohort_tables(folder: Folder) -> list[Block]:
    if not folder.has("groups") or folder.swept:
        return []
    blocks = tables_by_group(folder) if folder.has("group_metrics") else _at_medians(folder)
    notes = _equity(folder)
    return [*_survival_tables(folder), *blocks, *([Block(notes=notes)] if notes else [])]


def _at_medians(folder: Folder) -> list[Block]:
    """The tables by group of an older folder, which has no intervals by group."""
    blocks = per_person_tables(folder, _by_group)
    return [*blocks, Block(notes=["The tables by group have each uncertain input at its median."])]


def _by_group(folder: Folder, title: str, column: str, decimals: int, with_reference: bool) -> Block:
    body = []
    for rows in zip(*(each(where(folder["groups"], arm=arm)) for arm in folder.arms), strict=True):
        if rows[0]["people"]:
            base, *others = (row[column] / row["people"] if row["people"] else np.nan for row in rows)
            reference = [f"{base:,.3f}"] if with_reference else []
            body.append([rows[0]["group"], *reference, *(f"{other - base:+z,.{decimals}f}" for other in others)])
    return Block(title, ["group", *folder.arms[0 if with_reference else 1 :]], body)


def _survival_tables(folder: Folder) -> list[Block]:
    lives, ratios = (each(where(folder[table], arm=folder.arms[0])) for table in ("survival", "hazard_ratios"))
    laws = {row["group"]: row for row in lives}
    cells = {(row["age"], row["group"]): f"{row['mean_years']:.2f} / {row['median_years']:.2f}" for row in lives}
    body = [[str(age), *(cells[age, group] for group in laws)] for age in dict.fromkeys(row["age"] for row in lives)]
    in_use = "; ".join(
        f"{group}: ln alpha {row['log_alpha']:.5g}, beta {row['beta']:.5g}" for group, row in laws.items()
    )
    title = "Years of life left at a hazard ratio of 1: mean / median"
    return [
        Block(title, ["age", *laws], body, [f"Gompertz parameters in use: {in_use}."]),
        Block("Hazard ratios", ["group", "ratio"], [[row["group"], f"{row['hazard_ratio']:.3f}"] for row in ratios]),
    ]


def _equity(folder: Folder) -> list[str]:
    if "equity_gap" not in folder.metrics:
        return []
    column, stratum = folder.metrics["equity_gap"]["column"], folder.record["scenario"]["model"]["equity"]
    gaps = {arm: np.abs(where(folder["replicates"], arm=arm)[column]) for arm in folder.arms}
    before = gaps.pop(folder.arms[0])
    subject = f"the gap between the last and first {stratum} groups"
    notes = []
    for arm, gap in gaps.items():
        if not (change := float((gap - before).mean())):
            notes.append(f"{arm} does not change {subject}.")
            continue
        amount = f"by {figure(abs(change), 2)} of {figure(float(before.mean()), 3)} QALYs a person"
        if folder.is_random:
            amount += f", in {percent(float((np.sign(gap - before) == np.sign(change)).mean()))} of replicates"
        notes.append(f"{arm} {'narrows' if change < 0 else 'widens'} {subject}, {amount}.")
    return notes
