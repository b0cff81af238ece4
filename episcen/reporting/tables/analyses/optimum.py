"""The answer of a search: a sentence, what qualifies it, and one table."""

import datetime
import math
import re

from episcen.number_format import MISSING, as_dates, counted, figure, percent, short_name, with_interval
from episcen.reporting.tables.blocks import Block
from episcen.reporting.tables.cells import Row, day_zero, metric_label
from episcen.storage.folder import Folder

_IN_A_SENTENCE = 4  # values of choices
_ROWS = 12
_LIMITS = {"<": "below", "<=": "at or below", ">": "above", ">=": "at or above"}


def optimum_tables(folder: Folder) -> list[Block]:
    record = folder.record
    notes = [answer_sentence(folder), *(_qualifications if record["optimise"]["is_met"] else _doubts)(folder)]
    notes += [
        f"{label} changed no metric, so its value says nothing of the epidemic."
        for label in dict.fromkeys(one["of"] for one in record["optimise"]["choices"] if one["is_idle"])
    ]
    return [Block(record["description"] or record["name"], notes=notes), _table(folder)]


def name_for_readers(name: str, folder: Folder) -> str:
    """A choice's or a metric's name in words."""
    choices = [one["name"] for one in folder.record["optimise"]["choices"]]
    whole, _, group = name.partition("[")
    if name not in choices:
        label = folder.label(whole)
    elif "interventions" in (parts := whole.split("."))[:-2]:
        label = " ".join(parts[parts.index("interventions") + 1 :]).replace("_", " ")
    else:
        label = short_name(whole, [one.partition("[")[0] for one in choices]).replace("_", " ")
    return f"{label} for {group[:-1].replace('=', ' ').replace(';', ', ')}" if group else label


def objective_name(folder: Folder) -> str:
    objective = folder.record["optimise"]["objective"]
    return name_for_readers(objective["subject"], folder) if objective["subject"] else str(objective["text"])


def answer_sentence(folder: Folder) -> str:
    sentence = _answer(folder)
    if folder.record["scenario"].get("arms"):
        sentence = f"in the arm '{folder.arm_label(folder.arms[0])}', {sentence}"
    if data := folder.record["optimise"].get("from_data"):
        sentence = f"given the data up to {data['when']}, {sentence}"
    return sentence[0].upper() + sentence[1:]


def _answer(folder: Folder) -> str:
    asked = folder.record["optimise"]
    needs, keeps = _needs(folder)
    subject, objective, choices = asked["objective"]["subject"], objective_name(folder), asked["choices"]
    if not asked["is_met"]:
        return f"nothing that was tried {keeps}s {needs}. The closest is {_listed(choices, folder)}."
    if own := next((one for one in choices if one["name"] == subject), None):
        extremes = ("earliest", "latest") if own["day_zero"] else ("lowest value of", "highest value of")
        what = f"{extremes[asked['direction'] == 'maximise']} {objective}{f' that {keeps}s {needs}' if needs else ''}"
        others = [one for one in choices if one is not own]
        return f"the {what} is {_choice_cell(own, folder)}" + (f", with {_listed(others, folder)}." if others else ".")
    reached = _metric_cell(asked["objective"] | {"name": subject, "missing": 0}, folder)
    aim = f"{asked['direction']} {objective}{f' and {keeps} {needs}' if needs else ''}"
    return f"to {aim}, choose {_listed(choices, folder)}. That gives {reached}."


def _needs(folder: Folder) -> tuple[str, str]:
    """The requirements, and their verb. Limits on probabilities are said in words, and any others as written."""
    requirements, words = folder.record["optimise"]["requirements"], []
    for one in requirements:
        found = re.fullmatch(r"\s*\w+\s*[<>]=?\s*(0?\.\d+)\s*", one["text"])
        if not (found and folder.metrics.get(one["subject"], {}).get("is_yes_no")):
            return " and ".join(dict.fromkeys(one["text"] for one in requirements)), "meet"
        limit = f"{_LIMITS[one['operator']]} {figure(100 * float(found[1]), 6)}%"
        words.append(f"the probability of “{folder.label(one['subject'])}” {limit}")
    return " and ".join(words), "keep"


def _listed(choices: list[Row], folder: Folder) -> str:
    """The choices in a sentence. Of several, the intervals are left to the table."""
    if len(choices) > _IN_A_SENTENCE:
        return "the values in the table"
    cells = [_choice_cell(one, folder) for one in choices]
    if len(choices) > 1:
        cells = [
            cell if one["value"] is None else cell.partition(" (")[0] for one, cell in zip(choices, cells, strict=True)
        ]
    return ", ".join(
        f"{name_for_readers(one['name'], folder)} = {cell}" for one, cell in zip(choices, cells, strict=True)
    )


def _qualifications(folder: Folder) -> list[str]:
    asked, notes = folder.record["optimise"], []
    choices = asked["choices"]
    if not asked["is_confirmed"]:
        notes.append("Fresh replicates did NOT meet the requirements there. Search again with more --replicates.")
    elif not asked["is_sure"] and not choices[0]["surest"]:
        notes.append("It is within Monte Carlo error of failing, and nothing that was tried is clear of that.")
    elif not asked["is_sure"]:
        safer = [one | dict.fromkeys(("low", "high"), one["surest"]["value"]) | one["surest"] for one in choices]
        advice = f" For a margin, choose {_listed(safer, folder)}." if len(choices) <= 2 else ""
        notes.append(f"That is at the limit, within Monte Carlo error.{advice}")
    for one in choices:
        label = name_for_readers(one["name"], folder)
        for end, side, reach in zip(one["range"] or (), ("lower", "upper"), ("low", "high"), strict=False):
            if one["value"] == end:
                notes.append(f"The answer is on the {side} bound of {label}: a better one may lie beyond.")
            elif one[reach] == end and one["value"] not in one["range"]:
                notes.append(f"The {side} bound of {label} may do as well: a better answer may lie beyond.")
        if one["as_good"]:
            notes.append(f"For {label}, these may do as well: {'; '.join(one['as_good'])}.")
    if (beyond := asked["fails_beyond"]) is not None:
        side = "higher" if asked["direction"] == "minimise" else "lower"
        notes.append(f"Not every {side} value meets it: {_one_value(choices[0], beyond)} does not.")
    if asked["undefined_points"]:
        notes.append(f"Left out: {counted(asked['undefined_points'], 'point')} where an expression is not finite.")
    return notes


def _doubts(folder: Folder) -> list[str]:
    asked = folder.record["optimise"]
    failed = list(dict.fromkeys(one["text"] for one in asked["requirements"] if not one["is_met"]))
    notes = [f"It fails {' and '.join(failed)}."] if len(asked["requirements"]) > 1 else []
    if asked["is_sure"] and asked["is_confirmed"]:
        return [*notes, "Widen the choices, or ease the requirements."]
    return [*notes, "It misses by less than the Monte Carlo error, so more --replicates may change that."]


def _one_value(choice: Row, value: float) -> str:
    if choice["day_zero"]:
        return as_dates(datetime.date.fromisoformat(choice["day_zero"]), value)
    return figure(value, 4 if choice["is_continuous"] else 12)


def _choice_cell(choice: Row, folder: Folder) -> str:
    value, low, high = choice["value"], choice["low"], choice["high"]
    if value is None:
        return str(choice["text"])
    if choice["day_zero"]:
        return as_dates(datetime.date.fromisoformat(choice["day_zero"]), value, low, high)
    if low == high or (choice["is_continuous"] and _is_precise(choice, folder)):
        return _one_value(choice, value)
    if choice["is_continuous"]:
        return with_interval(value, low, high)
    return f"{figure(value, 12)} ({figure(low, 12)}{' to ' if low < 0 else '–'}{figure(high, 12)})"


def _is_precise(choice: Row, folder: Folder) -> bool:
    """Whether an interval is only the search's last step."""
    value, width, ends = choice["value"], choice["high"] - choice["low"], choice["range"] or []
    is_on_a_bound = value in ends and width < 1e-5 * (ends[1] - ends[0])
    return bool(is_on_a_bound or width < (1e-4 if folder.record["is_random"] else 1e-3) * abs(value))


def _metric_cell(row: Row, folder: Folder) -> str:
    name, numbers = row["name"], [row[key] for key in ("value", "low", "high")]
    if row["missing"]:
        return f"missing in {percent(row['missing'])}" if folder.record["is_random"] else "missing"
    if None in numbers:
        return MISSING
    if name in folder.metrics and folder.metrics[name]["is_yes_no"]:
        if not folder.record["is_random"]:
            return "yes" if row["value"] else "no"
        decimals = max(1 - math.floor(math.log10(100 * (row["high"] - row["low"]) or 1)), 0)
        value, low, high = (f"{100 * min(max(number, 0), 1):.{min(decimals, 3)}f}" for number in numbers)
        return f"{value}% ({low}–{high}%)"
    start = day_zero(name, folder) if name in folder.metrics else None
    return as_dates(start, *numbers) if start else with_interval(*numbers)


def _table(folder: Folder) -> Block:
    record = folder.record
    asked, is_random = record["optimise"], record["is_random"]
    rows = [[name_for_readers(one["name"], folder), _choice_cell(one, folder)] for one in asked["choices"]]
    metrics = sorted(asked["metrics"], key=lambda one: (one["name"] not in asked["used_metrics"], "[" in one["name"]))
    shown = metrics[: max(_ROWS - len(rows), len(asked["used_metrics"]))]
    rows += [
        [metric_label(one["name"], folder, name_for_readers(one["name"], folder)), _metric_cell(one, folder)]
        for one in shown
    ]
    notes = [f"optimum.parquet has {counted(len(metrics) - len(shown), 'more metric')}."] * (shown != metrics)
    notes *= asked["is_met"]
    effort = f"Tried {counted(asked['points'], 'point')}"
    if is_random:
        effort += f" with {counted(asked['replicates'], 'replicate')} in all, seed {record['seed']}"
        notes.append(
            f"Metrics are means of {asked['fresh_replicates']:,} fresh replicates. Brackets are 95% intervals for "
            "Monte Carlo error, and not the spread of outbreaks."
        )
        if data := asked.get("from_data"):
            notes.append(f"They leave out the error of the filter's {data['particles']:,} particles: try another seed.")
    elif any(one["low"] != one["high"] and "(" in _choice_cell(one, folder) for one in asked["choices"]):
        notes.append("Nothing is random. Brackets hold the search's tolerance, and any ties.")
    notes.append(f"{effort}, {record['engine']} engine." if record["engine"] else f"{effort}.")
    title = "At the answer" if asked["is_met"] else "At the closest point"
    return Block(title, rows=rows, notes=notes, is_text=True)
