"""Observed series against a model of Poisson arrivals, whose quantiles and estimates are known."""

import json

import numpy as np
import pytest
from scipy import stats

from episcen.models.build import build_models
from episcen.scenario.load import load_scenario
from tests.helpers import bare


def arrivals(days, **keys):
    return bare("S", {"S": 0}, {"x": {"to": "S", "flow": "m"}}, {"parameters": {"m": 400}}, days=days, **keys)


def table_of(values, column="cases"):
    return f"day,{column}\n" + "".join(f"{day},{value}\n" for day, value in enumerate(values))


@pytest.fixture
def beside(run, write):
    def outcome(values, reading=None, **keys):
        write(table_of(values), "seen.csv")
        observed = {"cases": {"file": "seen.csv", "output": "x", "counts": "new"} | (reading or {})}
        return run(arrivals(len(values), observed=observed, **keys))

    return outcome


def spans(table):
    return [(row.day, row.days, row.observed) for row in table.itertuples()]


@pytest.mark.parametrize(
    ("keys", "inside", "share"),
    [
        ({}, [False, True, True, True, True, True, False], "71%"),
        ({"quantiles": [0.2, 0.5, 0.8]}, [False, False, True, True, True, False, False], "43%"),
    ],
    ids=["default", "chosen"],
)
def test_inside_is_between_the_outermost_quantiles(beside, keys, inside, share):
    # With 2,000 replicates, each of these levels is more than 8 standard errors from any of the quantiles.
    values = stats.poisson.ppf([0.001, 0.1, 0.35, 0.5, 0.65, 0.9, 0.999], 400)
    outcome = beside(values.astype(int), replicates=2000, **keys)
    assert list(outcome.table("observed").inside) == inside and share in outcome.shown


def test_a_value_on_the_edge_is_inside(run, write):
    write("day,seen\n0,4\n1,5\n2,6\n", "seen.csv")
    observed = {"seen": {"file": "seen.csv", "output": "x"}}
    outcome = run(bare("S", {"S": 0}, {"x": {"to": "S", "count": 5}}, days=3, observed=observed))
    assert list(outcome.table("observed").inside) == [False, True, False]


def test_days_are_never_pooled_across_a_gap(beside):
    table = beside([5, 8, 3, 6, "NA", 1, 2, 4, 7], {"days": 3}, engine="ode").table("observed")
    assert spans(table) == [(0, 3, 16), (3, 1, 6), (5, 3, 7), (8, 1, 7)]
    assert list(table["mean"]) == pytest.approx([1200, 400, 1200, 400])


@pytest.mark.parametrize("gap", [2, 5])
def test_an_empty_cell_beside_a_day_number_is_a_gap(beside, gap):
    values = ["" if day == gap else 10 + day for day in range(7)]
    assert list(beside(values, engine="ode").table("observed").day) == [day for day in range(7) if day != gap]


@pytest.mark.parametrize("column", ["new cases", "cumulative cases"])
def test_a_fit_takes_a_downward_correction_from_the_days_before(run, write, column):
    # Corrections that reach back one day, two days, exactly one day, and twice running.
    groups = [[5], [8, -3], [6], [8, 2, -9], [7, -7], [5, 8, -3, -7], [6]]
    new = np.concatenate(groups)
    lost = column.startswith("cumulative")  # the first row only gives the level to rise from
    write(table_of(100 + np.cumsum([0, *new]) if lost else new, column), "seen.csv")
    fit = {"data": "seen.csv", "observe": {column: {"output": "x"}}, "estimate": {"m": {"uniform": [0.1, 20]}}}
    outcome = run(arrivals(len(new) + lost, fit=fit), command="fit")
    firsts = lost + np.cumsum([0, *map(len, groups[:-1])])
    assert spans(outcome.table("fitted")) == list(zip(firsts, map(len, groups), map(sum, groups), strict=True))
    assert outcome.table("estimates").estimate[0] == pytest.approx(new.mean(), rel=1e-3)
    assert "corrected downwards on 5 date(s)" in outcome.stderr


def test_a_list_of_columns_is_added(run, write):
    write('day,men,women\n0,"1,200",300\n1,900,400\n', "seen.csv")
    observed = {"cases": {"file": "seen.csv", "output": "x", "column": ["men", "women"]}}
    assert spans(run(arrivals(2, observed=observed, engine="ode")).table("observed")) == [(0, 1, 1500), (1, 1, 1300)]


@pytest.mark.parametrize(("reading", "is_warned"), [({}, True), ({"covers": "batches"}, False), ({"days": 7}, False)])
def test_weekly_batches_in_a_daily_file_are_told_of(write, reading, is_warned):
    write(table_of([0, 0, 0, 0, 0, 0, 2800] * 6), "seen.csv")
    observed = {"cases": {"file": "seen.csv", "output": "x"} | reading}
    loaded = load_scenario(str(write(json.dumps(arrivals(42, observed=observed)), "s.yaml")))
    build_models(loaded)
    assert any("may be weekly" in warning.message for warning in loaded.diagnostics.warnings) == is_warned
