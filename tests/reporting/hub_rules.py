"""Invented hubs, and a plain check of a file against a hub's rules that shares no code with the export."""

import datetime
import itertools

import pandas as pd

LEVELS = [0.01, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99]


def dates(first, count, step=7):
    return [str(datetime.date.fromisoformat(first) + datetime.timedelta(step * n)) for n in range(count)]


def optional(*values):
    return {"required": None, "optional": list(values) or None}


def required(*values, also=None):
    return {"required": list(values), "optional": also}


def quantiles(is_required=True, **value):
    value = {"type": "double", "minimum": 0} | value
    return {"quantile": {"output_type_id": {"required": LEVELS}, "is_required": is_required, "value": value}}


def samples(count, compound, is_required=False):
    counts = {"min_samples_per_task": count, "max_samples_per_task": count}
    params = {"type": "integer", "compound_taskid_set": compound, **counts}
    value = {"type": "integer", "minimum": 0}
    return {"sample": {"output_type_id_params": params, "is_required": is_required, "value": value}}


def task(name, output_type, unit="week", **columns):
    ahead = {"is_step_ahead": True, "time_unit": unit} if unit else {"is_step_ahead": False}
    about = {"target_id": name, "target_keys": {"target": name}, "target_units": "count", **ahead}
    return {"task_ids": {"target": optional(name), **columns}, "output_type": output_type, "target_metadata": [about]}


def hub(*tasks, round_id="reference_date", **keys):
    return {"rounds": [{"round_id_from_variable": True, "round_id": round_id, "model_tasks": list(tasks), **keys}]}


def _text(values):
    return [str(value) for value in values or []]


def accepted(path, config):
    """The file's rows, as text but for the values. Fails where the hub would refuse it."""
    rows = pd.read_csv(path, dtype=str, keep_default_na=False).astype({"value": float})
    (one,) = config["rounds"]
    columns = list(dict.fromkeys(name for task in one["model_tasks"] for name in task["task_ids"]))
    assert list(rows) == [*columns, "output_type", "output_type_id", "value"]
    (round_id,) = set(rows[one["round_id"]])
    assert path.name.startswith(f"{round_id}-")
    assert not rows.duplicated([*columns, "output_type", "output_type_id"]).any()
    unclaimed = set(rows.index)
    for task in one["model_tasks"]:
        ids = {name: task["task_ids"].get(name, optional()) for name in columns}
        own = rows[rows.output_type.isin(task["output_type"])]
        for name, values in ids.items():
            own = own[own[name].isin(_text(values["required"]) + _text(values["optional"]) or ["NA"])]
        unclaimed -= set(own.index)
        free = [name for name in columns if name != "target_end_date"]
        combinations = set(own[free].itertuples(index=False, name=None))
        for kind, rule in task["output_type"].items():
            given = own[own.output_type == kind]
            present = set(given[free].itertuples(index=False, name=None))
            for row in combinations if rule["is_required"] else present:
                wanted = ([cell, *_text(ids[name]["required"])] for name, cell in zip(free, row, strict=True))
                assert present >= set(itertools.product(*wanted))
            _check_values(given, kind, rule, columns)
    assert not unclaimed
    return rows


def _check_values(rows, kind, rule, columns):
    assert rows.value.between(rule["value"]["minimum"], rule["value"].get("maximum", 1e300)).all()
    assert rule["value"]["type"] == "double" or not (rows.value % 1).any()
    params = rule.get("output_type_id_params")
    for _, group in rows.groupby(columns):
        if kind == "quantile":
            assert list(group.output_type_id) == _text(rule["output_type_id"]["required"])
            assert group.value.is_monotonic_increasing
        elif kind == "sample":
            assert params["min_samples_per_task"] <= len(group) <= params["max_samples_per_task"]
        else:
            assert list(group.output_type_id) == ["NA"]
    if params and len(rows):
        by_sample = rows.groupby("output_type_id")
        assert (by_sample[params["compound_taskid_set"]].nunique() == 1).all(axis=None)
        assert by_sample.size().nunique() == 1
