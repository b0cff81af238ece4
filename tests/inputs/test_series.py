"""Dated series in the shapes that agencies publish. Each right value is worked out from a calendar."""

import datetime
import math

import numpy as np
import pandas as pd
import pytest

from episcen.errors import Diagnostics, InputError
from episcen.inputs.files import InputFiles
from episcen.inputs.series.calendar_periods import CalendarPeriod, days_of
from episcen.inputs.series.dated_counts import SeriesRequest, series_of
from episcen.inputs.series.dated_tables import open_dated
from episcen.inputs.series.spans import Spans, lumps_of
from episcen.inputs.tables.cumulative import looks_cumulative
from episcen.inputs.tables.file_formats import Row
from episcen.inputs.tables.reading import Reading
from tests.helpers import assert_refused, bare


@pytest.fixture
def read(write):
    """Each span as (first date, days, count). In the text, a bar ends a line."""

    def spans(text, name="cases", is_flow=True, **options):
        path, diagnostics = write(text.replace("|", "\n") + "\n", "data.csv"), Diagnostics()
        sheet = open_dated(str(path), InputFiles(), Reading(**options), name)
        series = series_of(sheet, SeriesRequest(name, is_flow=is_flow), diagnostics)
        series.warn_of_unknown(-math.inf, math.inf, diagnostics)
        spans.warnings, spans.left_out = " ".join(one.message for one in diagnostics.warnings), series.left_out
        found = series.spans
        return list(zip(map(series.timeline.label, found.first), found.lengths, found.values, strict=True))

    return spans


def dated(header, first, gaps, values=None):
    days = pd.Timestamp(first) + pd.to_timedelta(np.cumsum([0, *gaps]), "D")
    values = values or [10 * gap for gap in (gaps[0], *gaps)]
    return "|".join([header, *(f"{day:%Y-%m-%d},{value}" for day, value in zip(days, values, strict=True))])


ISO = [("2020-12-21", 7, 5), ("2020-12-28", 7, 9), ("2021-01-04", 7, 7)]
MMWR = [("2020-12-20", 7, 5), ("2020-12-27", 7, 9), ("2021-01-03", 7, 7)]
MONTHS = [("2023-12-01", 31, 5), ("2024-01-01", 31, 9), ("2024-02-01", 29, 7)]
YEARS = [("2019-01-01", 365, 5), ("2020-01-01", 366, 9), ("2021-01-01", 365, 7)]
DAYS = [("2021-03-30", 1, 5), ("2021-03-31", 1, 9), ("2021-04-01", 1, 7)]
FLUVIEW = "PERCENTAGE OF VISITS FOR ILI|REGION TYPE,REGION,YEAR,WEEK,% WEIGHTED ILI,cases|" + "|".join(
    f"National,X,{when},1.5,{count}" for when, count in (("2020,52", 5), ("2020,53", 9), ("2021,1", 7))
)
SHAPES = {
    "ISO labels": ("week,cases|2020-W52,5|2020-W53,9|2021-W01,7", {"weeks": "ending"}, ISO),
    "ECDC": ("country,year_week,cases|Malta,2020-52,5|Malta,2020-53,9|Malta,2021-01,7", {"weeks": "iso"}, ISO),
    "Sentinelles": ("week,indicator,cases|202101,3,7|202053,3,9|202052,3,5", {"weeks": "iso"}, ISO),
    "Delphi": ("epiweek,cases|202052,5|202053,9|202101,7", {"weeks": "mmwr"}, MMWR),
    "SPF": ("semaine;cases|2020-S52;5|2020-S53;9|2021-S01;7", {}, ISO),
    "RKI": ("Meldejahr;Meldewoche;cases|2020;52;5|2020;53;9|2021;1;7", {}, ISO),
    "FluView": (FLUVIEW, {"weeks": "mmwr"}, MMWR),
    "NNDSS": ("Current MMWR Year,MMWR WEEK,cases|2020,52,5|2020,53,9|2021,1,7", {}, MMWR),
    "season": ("season,iso_week,cases|2020/21,52,5|2020/21,53,9|2020/21,1,7", {}, ISO),
    "NHSN": ("weekendingdate,cases|2020-12-26,5|2021-01-02,9|2021-01-09,7", {}, MMWR),
    "FluNet": (
        "ISO_WEEKSTARTDATE,ISO_YEAR,ISO_WEEK,cases|2020-12-21,2020,52,5|2020-12-28,2020,53,9|2021-01-04,2021,1,7",
        {},
        ISO,
    ),
    "UKHSA": (
        "year,epiweek,date,cases|2020,52,2020-12-21,5|2020,53,2020-12-28,9|2021,1,2021-01-04,7",
        {"weeks": "iso"},
        ISO,
    ),
    "start and end": (
        "date_updated,start_date,end_date,cases|12/28/2020,12/21/2020,12/27/2020,5|01/04/2021,12/28/2020,01/03/2021,9"
        "|01/11/2021,01/04/2021,01/10/2021,7",
        {},
        ISO,
    ),
    "as of": (
        "Data As Of,MMWR Year,MMWR Week,cases|2022-05-01,2020,52,5|2022-05-01,2020,53,9|2022-05-01,2021,1,7",
        {},
        MMWR,
    ),
    "weeks across": (
        "region,2020-W52,2020-W53,2021-W01|North,5,9,7|South,1,1,1",
        {"where": {"region": ["north"]}},
        ISO,
    ),
    "month labels": ("period,cases|2023-12,5|2024-01,9|2024-02,7", {}, MONTHS),
    "month names": ("when,cases|Dec 2023,5|January 2024,9|févr. 2024,7", {}, MONTHS),
    "short months": ("Month,cases|Dec-23,5|Jan-24,9|Feb-24,7", {}, MONTHS),
    "Eurostat": ("TIME_PERIOD,cases|2023M12,5|2024M01,9|2024M02,7", {}, MONTHS),
    "month columns": ("Año,Mes,cases|2023,Diciembre,5|2024,Enero,9|2024,Febrero,7", {}, MONTHS),
    "months by first day": ("date,cases|2023-12-01,5|2024-01-01,9|2024-02-01,7", {}, MONTHS),
    "months by last day": ("date,cases|2023-12-31,5|2024-01-31,9|2024-02-29,7", {}, MONTHS),
    "years": ("Entity,Year,cases|Peru,2019,5|Peru,2020,9|Peru,2021,7", {}, YEARS),
    "years as time": ("time,cases|2019,5|2020,9|2021,7", {}, YEARS),
    "World Bank": (
        "Data Source,WDI|Country Name,2019,2020,2021|Peru,5,9,7|Chad,1,2,3",
        {"where": {"Country Name": ["Peru"]}},
        YEARS,
    ),
    "three columns": ("anno,mese,giorno,cases|2021,3,30,5|2021,3,31,9|2021,4,1,7", {}, DAYS),
    "ECDC daily": (
        "dateRep,day,month,year,cases|01/04/2021,1,4,2021,7|31/03/2021,31,3,2021,9|30/03/2021,30,3,2021,5",
        {},
        DAYS,
    ),
    "JHU": (
        "Province/State,Country/Region,Lat,3/29/21,3/30/21,3/31/21,4/1/21|A,Aland,1.5,1,3,8,10|B,Aland,2.5,10,13,17,22"
        "|,Bland,3.5,1,1,1,1",
        {"where": {"Country/Region": ["Aland"], "Province/State": ["*"]}, "counts": "cumulative"},
        DAYS,
    ),
    "series down the side": ("measure,2021-03-30,2021-03-31,2021-04-01|deaths,1,0,1|cases,5,9,7", {}, DAYS),
    "ISCIII": (
        "sexo,fecha,cases|H,2021-03-30,2|M,2021-03-30,3|Total,2021-03-30,5|H,2021-03-31,9|M,2021-03-31,0"
        "|H,2021-04-01,3|M,2021-04-01,4",
        {"where": {"sexo": ["*"]}},
        DAYS,
    ),
    "zeros omitted": (
        "date,region,cases|2021-03-30,N,4|2021-03-30,S,1|2021-03-31,S,9|2021-04-01,N,2|2021-04-01,S,5",
        {"where": {"region": ["N", "S"]}},
        DAYS,
    ),
    "columns added": ("date,0-64,65+|2021-03-30,2,3|2021-03-31,9,0|2021-04-01,3,4", {"column": "0-64 + 65+"}, DAYS),
    "weeks with no year": ("week,cases|51,5|52,9|1,7", {}, [("day 350", 7, 5), ("day 357", 7, 9), ("day 364", 7, 7)]),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_a_shape(read, shape):
    text, options, right = SHAPES[shape]
    assert read(text, **options) == right
    assert not read.warnings


def test_week_numbers_follow_their_definitions():
    for ordinal in range(datetime.date(1995, 1, 1).toordinal(), datetime.date(2035, 1, 1).toordinal()):
        day = datetime.date.fromordinal(ordinal)
        if day.weekday() == 0:
            assert days_of(CalendarPeriod("week", *day.isocalendar()[:2]), "iso") == (ordinal, ordinal + 7)
        if day.weekday() == 2:  # an MMWR week belongs to the year of its Wednesday
            number = (day.timetuple().tm_yday + 6) // 7
            assert days_of(CalendarPeriod("week", day.year, number), "mmwr") == (ordinal - 3, ordinal + 4)


WEEKDAYS = dated("date,cases", "2023-01-03", [1, 1, 1, 3, 1, 1, 1, 1, 3])
BULLETINS = dated("date,cases", "2023-01-03", [3, 5, 2, 9])


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (dated("week_ending,cases", "2023-01-07", [7, 7, 8, 6, 7]), {}),
        (dated("week_ending,cases", "2023-01-07", [7, 14, 7], [70] * 4), {}),
        (dated("week_start_date,cases", "2022-12-17", [7, 8, 7], [70] * 4), {}),
        (dated("week_start_date,cases", "2022-12-17", [7, 7, 1, 7], [70, 70, 10, 70, 70]), {}),
        (dated("period_ending,cases", "2023-01-14", [14, 14, 14]), {}),
        (dated("period_ending,cases", "2023-01-14", [3, 5, 2, 9]), {}),
        (dated("date,cases", "2023-01-14", [14, 14, 14]), {"covers": "until_next"}),
        (dated("date,cases", "2023-01-03", [1, 1, 2, 1, 1], [10] * 6), {}),
        (WEEKDAYS, {"covers": "since_previous"}),
        (dated("date,cases", "2023-01-02", [1, 1, 1, 1, 3], [30, 10, 10, 10, 10, 30]), {"covers": "since_previous"}),
        (BULLETINS, {"covers": "since_previous"}),
        (dated("date,cases", "2023-01-03", [3, 5, 2, 9], [30, 50, 20, 90, 1]), {"covers": "until_next"}),
        (dated("date,cases", "2023-01-03", [1] * 6, [0, 0, 30, 10, 0, 20, 0]), {"covers": "batches"}),
    ],
)
def test_ten_a_day_however_it_is_reported(read, text, options):
    spans = read(text, **options)
    assert len(spans) >= 3 and {count / days for _, days, count in spans} == {10}
    assert not read.warnings


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (WEEKDAYS, ["2023-01-06 to 2023-01-09", "covers: since_previous"]),
        (BULLETINS, ["covers: since_previous"]),
        (dated("date,cases", "2023-01-03", [1] * 40 + [7] * 3), ["covers: since_previous"]),
        (dated("date,cases", "2023-01-03", [7, 7, 12, 7]), ["covers: since_previous"]),
        (dated("date,cases", "2023-01-03", [7, 8, 6, 7]), ["weeks: ending"]),
        (dated("date,cases", "2023-01-03", [14, 14]), ["14 days apart", "covers: until_next"]),
        (dated("week_ending,cases", "2023-01-03", [14, 14]), ["covers: one_day"]),
        (FLUVIEW, ["weeks: iso", "weeks: mmwr"]),
        ("date,cases|2023-01,1|2023-02,2|2023-03,1", ["a week or a month", "weeks: no"]),
        ("week,cases|2021-W52,1|2021-W53,2", ["data.csv:3", "2021 has no week 53"]),
        ("season,cases|2021-22,1|2022-23,2|2023-24,1", ["2021-22"]),
        ("month,day,cases|3,30,1|3,31,2|4,1,1", ["no year"]),
        ("year,month,day,cases|2023,2,28,1|2023,2,29,1", ["data.csv:3", "no date 2023-2-29"]),
        ("time,cases|1950.01,1|1950.03,2|1950.05,1", ["not a whole year"]),
        ("from,to,cases|2023-01-01,2023-01-07,1|2023-01-02,2023-01-08,1", ["overlaps"]),
        (
            "sexe;jour;cases|0;2023-01-01;3|1;2023-01-01;1|2;2023-01-01;2|0;2023-01-02;9|1;2023-01-02;4|2;2023-01-02;5",
            ["{sexe: 0}"],
        ),
        ("date,place,cases|2023-01-01,N,3|2023-01-01,S,1", ["{place: N}", '{place: "*"}']),
        ("onset,outcome|2023-01-01,died|2023-01-02,alive|2023-01-02,alive", ["counts: rows"]),
    ],
)
def test_what_could_be_read_two_ways_is_refused(read, text, words):
    with pytest.raises(InputError) as raised:
        read(text)
    assert all(word in str(raised.value) for word in words), raised.value


@pytest.mark.parametrize(
    ("title", "times"),
    [
        ("week", ["2023-W01", "2023-W02", "2023-W03", "2023-W04", "2023-W05"]),
        ("week_starting", ["2023-01-02", "2023-01-09", "2023-01-16", "2023-01-23", "2023-01-30"]),
        ("month", ["2023-01-01", "2023-02-01", "2023-03-01", "2023-04-01", "2023-05-01"]),
        ("date", ["2023-01-05", "2023-01-06", "2023-01-09", "2023-01-10", "2023-01-11"]),
        ("date", ["2023-01-05", "2023-01-08", "2023-01-16", "2023-01-18", "2023-01-29"]),
    ],
)
def test_new_and_cumulative_columns_agree(read, title, times):
    rows = zip(times, [7, 3, 28, 70, 9], [107, 110, 138, 208, 217], strict=True)
    text = f"{title},cases,totale_casi|" + "|".join(",".join(map(str, row)) for row in rows)
    from_totals = read(text, "totale_casi")
    assert [count for *_, count in from_totals] == [3, 28, 70, 9] and not read.warnings
    assert read(text)[-4:] == from_totals


def test_a_total_for_the_year_to_date(read):
    text = "week,cases YTD|2022-W51,500|2022-W52,520|2023-W01,15|2023-W02,45"
    assert [count for *_, count in read(text, "cases YTD")] == [20, 15, 30]


def test_a_level_is_of_one_day(read):
    assert read("week,beds|2023-W01,4|2023-W02,6", "beds", False) == [("2023-01-05", 1, 4), ("2023-01-12", 1, 6)]
    assert read("week,cum|2023-W01,4|2023-W02,6", "cum", False) == [("2023-01-08", 1, 4), ("2023-01-15", 1, 6)]


def test_a_line_list(read):
    text = "case_id,onset,age_group|a,2023-01-04,0-4|b,,5-9|c,2023-01-01,5-9|d,2023-01-04,65+|e,2023-01-02,0-4|f,,0-4"
    assert read(text) == [("2023-01-01", 1, 1), ("2023-01-02", 1, 1), ("2023-01-03", 1, 0), ("2023-01-04", 1, 2)]
    assert "2 case(s) have no 'onset'" in read.warnings
    text = "month,weight|2023-01,70|2023-03,81|2023-03,64"
    assert read(text, counts="rows") == [("2023-01-01", 31, 1), ("2023-02-01", 28, 0), ("2023-03-01", 31, 2)]


@pytest.mark.parametrize("mark", ["<5", "< 10", "*", "**", "[c]", "1-4", "Suppressed", "-999999"])
def test_suppressed_cells_are_told_of(read, mark):
    text = dated("date,cases", "2023-01-01", [1] * 4, [mark, 12, mark, 15, mark])
    assert read(text) == [("2023-01-02", 1, 12), ("2023-01-04", 1, 15)]
    assert "3 date(s) of 'cases' have a suppressed count" in read.warnings and read.left_out == ["3 suppressed"]


def test_a_sum_with_a_part_unknown_is_unknown(read):
    text = "date,region,cases|2023-01-01,N,10|2023-01-01,S,20|2023-01-02,N,15|2023-01-03,N,9|2023-01-03,S,<5"
    assert read(text, where={"region": ["N", "S"]}) == [("2023-01-01", 1, 30)]
    assert "suppressed" in read.warnings and "only part" in read.warnings


def test_a_total_is_not_added_to_its_parts(read):
    text = (
        "sexe,jour,cases|0,2023-01-01,30|1,2023-01-01,10|2,2023-01-01,20|0,2023-01-02,9|1,2023-01-02,4|2,2023-01-02,5"
    )
    with pytest.raises(InputError, match="count them twice"):
        read(text, where={"sexe": ["*"]})
    assert [count for *_, count in read(text, where={"sexe": ["1", "2"]})] == [30, 9]


def test_running_totals_are_told_from_a_rising_season():
    random = np.random.default_rng(1)
    wave = 400 * np.exp(-(((np.arange(40) - 14) / 6) ** 2)) + 10
    totals = [np.cumsum(random.poisson(wave)) for _ in range(200)]
    for total in totals:
        total[25] = total[24] - 3
    assert all(looks_cumulative(total, "cases") for total in totals)
    assert not any(looks_cumulative(random.poisson(wave[:15]), "cases") for _ in range(200))
    assert looks_cumulative(50.0 * np.arange(1, 8), "total_cases")
    assert not looks_cumulative(50.0 * np.arange(1, 8), "cases")


def scenario(**keys):
    model = {"x": {"to": "S", "flow": "m"}}, {"parameters": {"m": 20}}
    return bare("S", {"S": 0}, *model, **{"days": 60, "start": "2023-01-01", "engine": "ode"} | keys)


def test_check_shows_observed_and_fitted_data(episcen, write):
    write("week_ending,cases\n2022-12-31,1\n2023-01-07,70\n2023-01-14,<5\n2023-01-21,71\nTotal,150\n", "data.csv")
    fit = {"data": "data.csv", "observe": {"cases": {"output": "x"}}, "estimate": {"m": {"uniform": [1, 99]}}}
    for keys in ({"observed": {"cases": {"file": "data.csv", "output": "x"}}}, {"fit": fit}):
        shown = " ".join(episcen("check", write(scenario(**keys))).stdout.split())
        assert "4 row(s) of data.csv" in shown and "2 weeks, 2023-01-01 to 2023-01-21; 141 in all" in shown
        assert "1 suppressed; 1 before the days used" in shown


def test_a_fit_and_its_scenario_read_the_same_spans(run, write):
    write(WEEKDAYS.replace("|", "\n"), "data.csv")
    fit = {"data": "data.csv", "observe": {"cases": {"output": "x"}}, "estimate": {"m": {"uniform": [1, 99]}}}
    assert_refused(run(scenario(fit=fit), command="fit"), "covers: since_previous")
    outcome = run(scenario(fit=fit | {"covers": "since_previous"}), command="fit")
    assert outcome.table("estimates").estimate[0] == pytest.approx(10, rel=1e-3)
    again = run(outcome.folder / "fitted.yaml", "--replicates", "2").table("observed")
    assert list(again.days) == list(outcome.table("fitted").days) == [1, 1, 1, 1, 3, 1, 1, 1, 1, 3]


def test_observed_totals_take_a_correction_from_the_days_before(run, write):
    write("day,cumulative\n0,10\n1,20\n2,17\n3,30\n", "data.csv")
    table = run(scenario(observed={"cumulative": {"file": "data.csv", "output": "x"}})).table("observed")
    assert list(zip(table.day, table.days, table.observed, strict=True)) == [(1, 2, 7), (3, 1, 13)]


def test_weeks_with_no_year_are_not_set_on_a_calendar(run, write):
    write("week,cases\n4,1\n5,3\n6,2\n", "data.csv")
    assert_refused(run(scenario(observed={"cases": {"file": "data.csv", "output": "x"}})), "no year")


@pytest.fixture
def growth(run, write):
    def outcome(text, *options):
        write(text.replace("|", "\n"), "data.csv")
        return run("data.csv", *options, command="doubling-time")

    return outcome


@pytest.mark.parametrize("days", [3, -3])
def test_growth_over_unequal_spans(growth, days):
    gaps = [2, 14, 3, 2, 9, 20]
    totals = np.cumsum(1e9 * 2 ** (np.arange(51) / days))[np.cumsum([0, *gaps])]
    table = growth(dated("date,cumulative", "2023-01-01", gaps, list(totals.round()))).table("doubling_time")
    assert list(table.slope) == pytest.approx([math.log(2) / days] * 2, rel=1e-4)


def test_batches_are_noticed_and_spread(growth):
    totals = np.cumsum(1000 * 2 ** (np.arange(24) / 5)).round()
    reported = [totals[max(day for day in (0, 3, 5, 11, 12, 19, 23) if day <= today)] for today in range(24)]
    text = dated("date,cumulative", "2023-01-01", [1] * 23, reported)
    assert "--covers batches" in growth(text).stderr
    outcome = growth(text, "--covers", "batches")
    assert outcome.table("doubling_time").doubling_days.iloc[-1] == pytest.approx(5, rel=1e-3)
    assert list(outcome.table("counts")["count"][:3]) == pytest.approx([(totals[3] - totals[0]) / 3] * 3)
    assert "warning" not in outcome.stderr


def test_the_zeros_of_a_small_outbreak_are_no_batches(growth):
    counts = [0, 0, 0, 0, 1, 0, 2, 0, 0, 4, 3, 0, 6, 9, 7, 14]
    assert "warning" not in growth(dated("date,cases", "2023-01-01", [1] * 15, counts)).stderr


def test_suppressed_cells_outside_the_dates_asked_for(growth):
    text = dated("date,cases", "2023-01-01", [1] * 5, ["*", "*", 10, 20, 40, 80])
    assert "suppressed" in growth(text).stderr
    assert "warning" not in growth(text, "--from", "2023-01-03").stderr


def test_repeated_options_add(growth):
    rows = [f"2023-01-0{n},{place},{n},{10 * n}" for n in (1, 2, 3) for place in "NSE"]
    options = ["--where", "place=N", "--where", "place=S", "--column", "men", "--column", "women"]
    assert list(growth("|".join(["date,place,men,women", *rows]), *options).table("counts")["count"]) == [22, 44, 66]


def test_growth_needs_no_calendar_unless_it_matters(growth):
    outcome = growth("YEAR,WEEK,n|2023,40,100|2023,41,200|2023,42,400")
    assert list(outcome.table("doubling_time").doubling_days) == pytest.approx([7, 7])
    assert_refused(growth("YEAR,WEEK,n|2014,52,100|2015,1,200|2015,2,400"), "--weeks mmwr")


@pytest.mark.parametrize("gaps", [[1, 1, 2, *[1] * 5, 2, *[1] * 20], [1, 2, 1, 1, 3, 1], [1, 2, 1, 2, 1, 1, 2, 1]])
def test_a_few_missing_dates_are_gaps_unless_the_next_counts_hold_them(read, gaps):
    found = read(dated("date,cases", "2022-12-22", gaps, [9 + n % 3 for n in range(len(gaps) + 1)]))
    assert [days for _, days, _ in found] == [1] * (len(gaps) + 1) and not read.warnings
    with pytest.raises(InputError, match="covers: since_previous"):
        read(dated("date,cases", "2022-12-22", gaps))


def test_one_week_of_none_in_years_is_not_a_batch():
    first = 7.0 * np.arange(200)
    spans = Spans(first, first + 7, np.where(first == 700, 0.0, 300.0), [Row(1, [])] * 200)
    assert not lumps_of(spans).rows


def test_a_country_beside_its_states_and_regions_is_not_added_to_them(read):
    places = {"AK": 1, "AL": 2, "CA": 3, "R4": 2, "R9": 3, "R10": 1, "USA": 6}
    rows = [f"2023-01-0{day},{place},{day * n}" for day in (1, 2) for place, n in places.items()]
    with pytest.raises(InputError, match="'USA' looks like the total"):
        read("|".join(["date,place,cases", *rows]), where={"place": ["*"]})


def test_eurostats_unknown_week_is_left_out(read):
    assert read("geo,2020-W52,2020-W53,2020-W99,2021-W01|MT,5,9,2,7") == ISO
    assert read.left_out == ["1 row(s) with no date"]


def test_johns_hopkins_totals_are_not_taken_quietly_for_new_counts(read):
    read("Country,Lat,Long,3/13/23,3/14/23,3/15/23,3/16/23|Aland,1.5,2.5,10,20,40,80")
    assert "may be cumulative" in read.warnings


def test_groups_that_never_share_a_date_are_added_on_the_users_word(read):
    text, where = "date,site,cases|2023-01-01,a,3|2023-01-01,b,4|2023-01-02,c,5", {"site": ["*"]}
    with pytest.raises(InputError, match="counts: new"):
        read(text, where=where)
    assert read(text, where=where, counts="new") == [("2023-01-01", 1, 7), ("2023-01-02", 1, 5)]
