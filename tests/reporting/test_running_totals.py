"""Charts of running totals, with the data cumulated beside them. Five people arrive each day."""

import datetime

import numpy as np
import pytest
from matplotlib import dates

import episcen as package
from tests.helpers import ENGINES, assert_refused, bare, by_age

SEEN = [4, 7, 1, 6, 2, 9]


def arrivals(outputs, **keys):
    return bare("S", {"S": 0}, {"x": {"to": "S", "count": 5}}, days=6, outputs=outputs, **keys)


@pytest.fixture
def chart(run, write):
    """The lines of the chart of `so_far`: the model's under None, and the others by their legend."""

    def lines(outputs, values=SEEN, first=0, reading=None, **keys):
        write("day,seen\n" + "".join(f"{day},{value}\n" for day, value in enumerate(values, first)), "seen.csv")
        observed = {"seen": {"file": "seen.csv", "output": "x"} | (reading or {})}
        outcome = run(arrivals(outputs, observed=observed, **keys))
        assert outcome.status == 0, outcome.stderr
        drawn = package.open_results(outcome.folder).plot()["series-so_far"].axes[0].lines
        return {None if n == 0 else line.get_label(): dict(line.get_xydata()) for n, line in enumerate(drawn)}

    return lines


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("first", ["2", "2026-01-03"])
def test_cumulative_begins_on_its_day(run, engine, first):
    outcome = run(arrivals({"so_far": f"cumulative(x, {first})"}, start="2026-01-01"), "--engine", engine)
    assert outcome.series("so_far") == pytest.approx([0, 0, 0, 5, 10, 15, 20])


def test_cumulative_from_a_day_adds_over_strata(run):
    outcome = run(by_age(engine="ode", outputs={"so_far": "cumulative(infection, 10)"}))
    assert outcome.series("so_far")[-1] == pytest.approx(outcome.series("infection")[10:].sum())


@pytest.mark.parametrize("first", ["1.5", "S"])
def test_its_first_day_is_fixed_and_whole(run, first):
    assert_refused(run(arrivals({"so_far": f"cumulative(x, {first})"})), "a date or a whole day")


@pytest.mark.parametrize(
    ("outputs", "expected"),
    [
        ({"so_far": "cumulative(x)"}, {1: 4, 2: 11, 3: 12, 4: 18, 5: 20, 6: 29}),
        ({"new": "x", "so_far": "100 + cumulative(new)"}, {1: 104, 2: 111, 3: 112, 4: 118, 5: 120, 6: 129}),
        ({"so_far": "cumulative(x, 3)"}, {4: 6, 5: 8, 6: 17}),
    ],
)
def test_the_data_are_cumulated_as_the_output_is(chart, outputs, expected):
    assert chart(outputs)["seen, cumulated"] == expected


def test_data_that_equal_the_model_lie_on_its_line_also_by_periods_and_dates(chart):
    lines = chart({"so_far": "cumulative(x)"}, [5] * 6, reading={"days": 3}, start="2026-01-01")
    start = dates.date2num(datetime.date(2026, 1, 1))
    assert lines["seen, cumulated"] == {start + 3: 15, start + 6: 30}
    assert lines["seen, cumulated"].items() <= lines[None].items()


def test_a_total_is_unknown_past_a_gap(chart):
    assert chart({"so_far": "cumulative(x)"}, [4, 7, "NA", 6, 2, 9])["seen, cumulated"] == {1: 4, 2: 11}


def test_data_that_begin_late_start_from_the_model_and_say_so(chart):
    lines = chart({"so_far": "cumulative(x)"}, [6, 2, 9], first=3)
    assert lines["seen, cumulated from the model's mean on day 3"] == {4: 21, 5: 23, 6: 32}


@pytest.mark.parametrize("other", ["2 * cumulative(x)", "cumulative(2 * x)", "9 - cumulative(x)", "S + cumulative(x)"])
def test_what_is_not_their_total_gets_no_data(chart, other):
    assert list(chart({"so_far": other})) == [None]


def test_plot_from_cuts_the_chart_and_changes_no_value(chart):
    whole, cut = (chart({"so_far": "cumulative(x)"}, plot_from=first) for first in (0, 4))
    assert cut == {name: {day: value for day, value in line.items() if day >= 4} for name, line in whole.items()}
    assert chart({"so_far": "cumulative(x)"}, plot_from=60) == whole
    dated = chart({"so_far": "cumulative(x)"}, plot_from="2026-01-05", start="2026-01-01")
    assert np.array_equal(list(dated[None].values()), [20, 25, 30])
