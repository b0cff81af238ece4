"""A DataFrame or a Series gives what the same table gives as a file."""

import numpy as np
import pandas as pd
import pytest

import episcen
from tests.helpers import bare, sir

COUNTS = [3, 5, 8, 14, 22, 37, 60, 99]
DATES = pd.date_range("2026-01-05", periods=8)


def growing(data):
    fit = {"data": data, "observe": {"cases": {"output": "infection"}}, "estimate": {"beta": {"uniform": [0.1, 2]}}}
    return sir(start="2026-01-05", fit=fit)


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame({"date": DATES, "cases": COUNTS}),
        pd.DataFrame({"date": DATES.date, "cases": COUNTS}, index=range(40, 48)),
        pd.DataFrame({"cases": pd.array(COUNTS, "Int64")}, index=DATES.tz_localize("Pacific/Auckland")),
        pd.DataFrame({"date": DATES.strftime("%d %b %Y"), "cases": COUNTS}, dtype=object),
        pd.Series(COUNTS, DATES.to_period("D"), float, "cases"),
        pd.Series(COUNTS, name="cases"),
        pd.Series(COUNTS, DATES),
    ],
    ids=["columns", "some rows", "time zone", "objects", "periods", "days", "no name"],
)
def test_data_to_fit(write, frame):
    file = write("day,cases\n" + "".join(f"{day},{count}\n" for day, count in enumerate(COUNTS)), "cases.csv")
    expected = episcen.load(growing(file)).fit().table("estimates")
    pd.testing.assert_frame_equal(episcen.load(growing(frame)).fit().table("estimates"), expected)


@pytest.mark.parametrize("frequency", ["W-SAT", "W-SUN", "M"])
def test_periods_keep_their_own_days(frequency):
    periods = pd.period_range("2026-02-01", periods=5, freq=frequency)
    model = bare("X", {"X": 1}, {"arrival": {"to": "X", "flow": "level"}}, {"parameters": {"level": 1}})
    fit = {"observe": {"cases": {"output": "arrival"}}, "estimate": {"level": {"uniform": [1, 99]}}}
    counts = pd.Series(10 * ((periods.end_time - periods.start_time).days + 1), periods, name="cases")
    results = episcen.load(model | {"start": "2026-01-01", "fit": fit | {"data": counts}}).fit()
    assert list(results.table("fitted").date) == list(periods.start_time.date)
    assert results.table("estimates").estimate[0] == pytest.approx(10, rel=1e-3)


def by_age(**parameters):
    moves = {"infection": {"from": "S", "to": "I", "rate": "0.1 * mix(contacts, I)"}}
    moves["recovery"] = {"from": "I", "to": "R", "duration": 4}
    model = {"strata": {"age": ["0-19", "20+"]}, "parameters": parameters}
    return episcen.load(bare("SIR", {"S": "rest", "I": 10}, moves, model, engine="ode"))


MATRIX = [[9.125, 2.5], [1.234, 5.678]]
BANDS = ["0-19", "20+"]


@pytest.mark.parametrize(
    ("people", "contacts"),
    [
        (pd.Series({"0-9": 1000, "10-19": 2000, "20+": 7000}), pd.DataFrame(MATRIX, BANDS, BANDS)),
        (pd.DataFrame({"age": BANDS, "people": [3000, 7000]}), pd.DataFrame(MATRIX)),
        (
            pd.Series([3000, 7000], pd.IntervalIndex.from_breaks([0, 20, np.inf], "left")),
            pd.DataFrame(MATRIX, None, BANDS),
        ),
    ],
)
def test_people_and_contacts(people, contacts):
    expected = by_age(population={"by": "age", "values": [3000, 7000]}, contacts={"by": "age", "matrix": MATRIX})
    given = by_age(population={"by": "age", "file": people}, contacts={"by": "age", "file": contacts})
    np.testing.assert_allclose(given.run().series["mean"], expected.run().series["mean"])


def test_the_results_keep_the_frame_as_it_was_given(tmp_path):
    doses = pd.Series([5.0, 7.0], DATES[:2])
    model = bare("X", {"X": 1}, {"arrival": {"to": "X", "flow": "doses"}}, {"parameters": {"doses": 0}})
    scenario = episcen.load(model | {"start": "2026-01-05", "engine": "ode"}).override(doses={"on_days": doses})
    doses.iloc[0] = 1000
    for _ in range(2):
        results = scenario.run(tmp_path / "out")
    assert results.series.query("output == 'X'")["mean"].iloc[-1] == pytest.approx(13)
    again = episcen.load(episcen.open_results(tmp_path / "out").record["scenario"]).run()
    pd.testing.assert_frame_equal(again.series, results.series)


def test_a_series_is_still_a_list_where_no_file_goes():
    listed = by_age(
        population={"by": "age", "values": pd.Series([3000, 7000])}, contacts={"by": "age", "matrix": MATRIX}
    )
    assert "3,000" in repr(listed) or "3000" in repr(listed)
    with pytest.raises(episcen.InputError, match="where a file's name does"):
        listed.override(contacts={"by": "age", "matrix": pd.DataFrame(MATRIX)})


def test_doubling_time():
    results = episcen.doubling_time(pd.Series(100 * 2 ** (np.arange(8) / 3), DATES), window=1, first=DATES[1])
    np.testing.assert_allclose(results.table("doubling_time").doubling_days, 3, rtol=1e-3)
    with pytest.raises(episcen.InputError, match="did you mean 'cumulative'"):
        episcen.doubling_time(pd.Series(COUNTS), counts="cumulativ")


def test_a_backtests_locations_and_truth():
    weeks = pd.date_range("2025-10-11", periods=4, freq="7D")
    data = pd.DataFrame(
        {"date": [*weeks, *weeks], "region": list("AAAABBBB"), "admissions": [21, 30, 38, 55, 6, 4, 9, 12]}
    )
    regions = pd.DataFrame({"region": ["A", "B"], "population": [4_100_000, 900_000]})
    scenario = episcen.load("flu_forecast").override({"fit.data": data})
    truth = data.assign(admissions=data.admissions + 1)
    rows = scenario.backtest("2025-10-25", ahead=7, locations=regions, truth=truth).table("backtest")
    assert dict(zip(rows.location, rows.observed, strict=True)) == {"A": 56, "B": 13}
