"""Tables as people save them: each gives the clean file's numbers, or says why it cannot."""

import datetime

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook
from openpyxl.utils.datetime import CALENDAR_MAC_1904, CALENDAR_WINDOWS_1900, to_excel

from episcen.inputs.age_bands import band_of
from episcen.models.build import build_models
from episcen.scenario.load import load_scenario
from tests.conftest import SHARED, needs_shared
from tests.helpers import assert_refused

AGES = ["0-19", "20-64", "65+"]
FIVES = [*(f"{age}-{age + 4}" for age in range(0, 75, 5)), "75+"]


def scenario(name, spec, ages=AGES, others=None):
    model = {
        "strata": {"age": ages, "sex": ["f", "m"]},
        "compartments": ["S"],
        "parameters": {name: spec} | (others or {}),
    }
    return {"model": model, "days": 1}


@pytest.fixture
def read(tmp_path):
    def values(content, name="population", ages=AGES, others=None, encoding="utf-8", **options):
        path = tmp_path / "table.csv"
        if isinstance(content, str):
            path.write_bytes(content.encode(encoding))
        spec = {"by": "age", "file": str(path if isinstance(content, str) else content)} | options
        loaded = load_scenario(scenario(name, spec, ages, others))
        scope = build_models(loaded)[0].scope
        values.warnings = " ".join(warning.message for warning in loaded.diagnostics.warnings)
        return scope.parameter(name).view.values

    return values


@pytest.mark.parametrize(
    "text",
    [
        "age,population\n0-19,2400\n20-64,15800\n65+,1800\n",
        "Age Group ; POPULATION \r\n65 and over;1 800\r\n\r\n0 to 19;2 400\r\n20 to 64;15 800\r\n",
        (
            'Residents, 2021\nSource: the census\n\nage,people\n"[0,20)","2,400"\n"[20,65)","15,800"\n'
            '"[65,Inf)","1,800"\nTotal,"20,000"\n\n* provisional, 2 May\n'
        ),
        "age\tn\nAll ages\t20000\nunder 20\t2400.0\n20–64 years\t15800.0\n>=65\t1800.0\n",
        "sep=|\nage|n\n0-9|1000\n10-19|1400\n20-64|15800\n65-79|1000\n80+|800\n",
        "0-19,2400\n20-64,15800\n65+,1800\n",
        "2400\n15800\n1800\n",
        "0-19,20-64,65+\n2400,15800,1800\n",
        ",age,value\n0,0-19,2400\n1,20-64,15800\n2,65+,1800\n",
        "âge;habitants\n0-19;2.400,0\n20-64;15.800,0\n65+;1.800,0\n",
        "age population\n0-19   2400\n20-64  15800\n65+    1800\n",
        ",,\n,age,2021\n,0-19,2400\n,20-64,15800\n,65+,1800\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_population(read, text, encoding):
    assert list(read(text, encoding=encoding)) == [2400, 15800, 1800]


def test_a_row_of_units_and_wide_digits(read):
    text = "age,population,rate\nyears,-,-\n0-19,10,０．５\n20-64,20,0.25\n65+,30,1\n"
    assert list(read(text, "rate")) == [0.5, 0.25, 1]


def test_a_rate_is_not_taken_from_the_population_in_silence(read):
    text = "age,population\n0-19,2400\n20-64,15800\n65+,1800\n"
    read(text, "p_severe")
    assert "'p_severe' is read from the column 'population'" in read.warnings
    read(text, "size", column="population")
    assert "is read from" not in read.warnings


def test_workbooks_and_parquet(read, tmp_path):
    frame = pd.DataFrame({"age": AGES, "rate": [1.234, 2.5, 3]})
    frame.to_parquet(tmp_path / "t.parquet")
    with pd.ExcelWriter(tmp_path / "t.xlsx") as book:
        pd.DataFrame({"notes": ["read me"]}).to_excel(book, sheet_name="About")
        frame.to_excel(book, sheet_name="Data", startrow=3, startcol=1, index=False)
    for file in ("t.parquet", "t.xlsx"):
        assert list(read(tmp_path / file, "x")) == [1.234, 2.5, 3]


@pytest.mark.parametrize(
    ("text", "name", "words"),
    [
        ("age;n\n0-19;2.400\n20-64;15.800\n65+;1.800\n", "population", ["2.400", "decimal: comma"]),
        ("age,n\n0-19,1\n20-64,\n65+,3\n", "population", ["table.csv:3", "missing"]),
        ("age,n\n0-19,1\n20-64,two\n65+,3\n", "population", ["table.csv:3", "'two' is not a number"]),
        ("age,n\n0-19,2,400\n20-64,2\n65+,3\n", "population", ["table.csv:2", "quotes"]),
        ("age,n\n0-64,1\n65+,3\n", "population", ["'0-64' is coarser"]),
        ("age,n\n0-14,1\n15-29,1\n30-64,1\n65+,3\n", "population", ["'15-29' overlaps"]),
        ("age,n\n0-4,1\n10-19,1\n20-64,1\n65+,3\n", "population", ["gap"]),
        ("age,n\n0-19,1\n20-64,1\n", "population", ["no value for age '65+'"]),
        ("age,a,b\n0-19,1,1\n20-64,1,2\n65+,3,3\n", "population", ["`column: a` or `column: b`"]),
        ("age,year,n\n0-19,x,1\n0-19,y,1\n20-64,x,1\n65+,x,3\n", "population", ["more than one row", "where"]),
        ("age,p\n0-9,0.1\n10-19,0.2\n20-64,0.3\n65+,0.4\n", "x", ["finer", "weights"]),
        ("1,2\n3,4\n", "x", ["2 rows with no labels", "bands"]),
        ("", "x", ["empty"]),
    ],
)
def test_what_is_in_doubt_is_refused(run, write, text, name, words):
    write(text, "table.csv")
    assert_refused(run(scenario(name, {"by": "age", "file": "table.csv"})), *words)


def test_the_options_settle_it(read):
    assert list(read("age;n\n0-19;2.400\n20-64;15.800\n65+;1.800\n", decimal="comma")) == [2400, 15800, 1800]
    text = "age,place,a,b\n0-19,x,1,2\n0-19,y,3,4\n20-64,Y,5,6\n65+,y,7,8\n"
    assert list(read(text, column="B", where={"place": "y"})) == [4, 6, 8]


def test_rates_in_finer_bands_are_weighted(read):
    assert read("age,risk,population\n0-9,10%,100\n10-19,20%,300\n20-64,0.3,5\n65+,0.4,5\n", "x") == pytest.approx(
        [0.175, 0.3, 0.4]
    )


def test_two_strata_long_or_wide(read):
    long = "sex,age,n\n" + "".join(
        f"{sex},{age},{2 * n + (sex == 'M')}\n" for sex in "MF" for n, age in enumerate(AGES)
    )
    for text in (long, "age,m,f,total\n0-19,1,0,1\n20-64,3,2,5\n65+,5,4,9\n"):
        assert read(text, by=["age", "sex"]).tolist() == [[0, 1], [2, 3], [4, 5]]


MATRIX = [[9, 5, 0.6], [2.07, 8, 0.9], [0.8, 2.9, 2]]
PEOPLE = {"population": {"by": "age", "values": [2400, 5800, 1800]}}


def test_a_matrix_in_any_layout(read):
    frame = pd.DataFrame(MATRIX, AGES, AGES)
    long = frame.stack().rename_axis(["participant", "contact"]).reset_index(name="mean")
    layouts = [
        frame.to_csv(),
        frame.to_csv(index=False),
        frame.to_csv(header=False),
        frame.to_csv(index=False, header=False, sep=";", decimal=","),
        frame.to_csv(index_label=False, sep=" "),
        frame.iloc[::-1, [1, 2, 0]].to_csv(index_label="age"),
        pd.DataFrame(MATRIX).to_csv(),
        frame.assign(age=AGES, note="x").to_csv(index=False),
        long.to_csv(index=False),
        long[["contact", "participant", "mean"]].to_csv(index=False),
    ]
    for text in layouts:
        assert read(text, "contacts", others=PEOPLE).tolist() == MATRIX, text


def test_a_transposed_matrix_is_caught(run, read, write):
    text = pd.DataFrame(MATRIX, AGES, AGES).T.to_csv()
    write(text, "table.csv")
    assert_refused(
        run(scenario("contacts", {"by": "age", "file": "table.csv"}, others=PEOPLE)),
        "transposed",
        "contacts_in: columns",
    )
    assert read(text, "contacts", others=PEOPLE, contacts_in="columns").tolist() == MATRIX


def test_a_finer_matrix_is_weighted(read, write):
    weights = write("age,n\n0-19,2400\n20-39,2000\n40-64,3800\n65+,1800\n", "people.csv")
    joined = read(pd.DataFrame(MATRIX, AGES, AGES).to_csv(), "contacts", ["0-64", "65+"], weights=str(weights))
    assert joined == pytest.approx(
        np.array([[(2400 * 14 + 5800 * 10.07) / 8200, (2400 * 0.6 + 5800 * 0.9) / 8200], [3.7, 2]])
    )


@pytest.mark.parametrize(
    ("label", "band"),
    [
        ("0-4", (0, 5)),
        ("00_04", (0, 5)),
        ("(4,9]", (5, 10)),
        ("<1", (0, 1)),
        ("Y_GE85", (85, np.inf)),
        ("75 plus", (75, np.inf)),
        ("north", None),
    ],
)
def test_age_bands(label, band):
    assert band_of(label) == band


def counts(run, write, text, *options):
    write(text, "cases.csv")
    table = run("cases.csv", *options, command="doubling-time").table("counts")
    return [(str(row.date), row.days, row.count) for row in table.itertuples()]


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d",
        "%d/%m/%Y",
        "%m/%d/%y",
        "%d.%m.%Y",
        "%Y/%m/%d",
        "%Y%m%d",
        "%d-%b-%y",
        '"%B %d, %Y"',
        "%Y-%m-%dT00:00:00Z",
        "%a %d %b %Y",
    ],
)
def test_dates(run, write, spelling):
    days = [datetime.date(2021, 3, day) for day in (14, 13, 12, 11)]
    text = "Date,Cases\n" + "".join(f"{day.strftime(spelling)},{day.day}\n" for day in days) + "Total,50\n"
    assert counts(run, write, text) == [(f"2021-03-{day}", 1, day) for day in (11, 12, 13, 14)]


MONTHS = {
    "English": "January February March April May June July August September October November December",
    "English, short": "Jan Feb Mar Apr May Jun Jul Aug Sept Oct Nov Dec",
    "Spanish": "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "French": "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "French, short": "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.",
    "German": "Januar Februar März April Mai Juni Juli August September Oktober November Dezember",
    "German, short": "Jan Feb Mrz Apr Mai Jun Jul Aug Sep Okt Nov Dez",
}


@pytest.mark.parametrize("language", MONTHS)
def test_every_month_by_name(run, write, language):
    """Each count is its month's number, since rows are sorted by date and two months could change places unseen."""
    text = "date,new cases\n" + "".join(f"15 {name} 2021,{n}\n" for n, name in enumerate(MONTHS[language].split(), 1))
    assert counts(run, write, text, "--covers", "one_day") == [(f"2021-{n:02}-15", 1, n) for n in range(1, 13)]


@pytest.mark.parametrize("time_of_day", [0, 0.75])
def test_dates_saved_as_a_spreadsheets_day_numbers(run, write, time_of_day):
    days = [datetime.date(2020, 2, 28), datetime.date(2020, 2, 29), datetime.date(2020, 3, 1)]
    text = "date,cases\n" + "".join(f"{to_excel(day) + time_of_day:.7g},{day.day}\n" for day in days)
    assert counts(run, write, text) == [(str(day), 1, day.day) for day in days]


@pytest.mark.parametrize("epoch", [CALENDAR_WINDOWS_1900, CALENDAR_MAC_1904], ids=["1900", "1904"])
def test_dates_in_a_workbook(run, tmp_path, epoch):
    book, days = Workbook(), [datetime.datetime(2021, 3, day, 18) for day in (11, 12, 13)]
    book.epoch = epoch
    for row in [("date", "cases"), *((day, day.day) for day in days)]:
        book.active.append(row)
    book.save(tmp_path / "cases.xlsx")
    table = run("cases.xlsx", command="doubling-time").table("counts")
    assert [(str(row.date), row.count) for row in table.itertuples()] == [(f"2021-03-{n}", n) for n in (11, 12, 13)]


def test_counts_that_look_like_ages_in_the_first_column(run, write):
    text = "cases,date\n" + "".join(f"{count},2021-03-1{n}\n" for n, count in enumerate([1096, 7, 137, 274, 1233]))
    assert [count for *_, count in counts(run, write, text)] == [1096, 7, 137, 274, 1233]


def test_an_ambiguous_date(run, write):
    text = "date,cases\n03/04/2021,1\n04/04/2021,2\n05/04/2021,4\n"
    write(text, "cases.csv")
    assert_refused(run("cases.csv", command="doubling-time"), "03/04/2021", "--dates day_first")
    assert counts(run, write, text, "--dates", "day_first")[0][0] == "2021-04-03"


def test_cumulative_counts_with_a_gap_and_a_region(run, write):
    totals = {1: 10, 2: 12, 3: "", 4: 20, 5: 19, 6: 30, 7: 50}
    text = "date,region,cumulative cases\n" + "".join(
        f"2021-03-0{day},{region},{total}\n" for day, total in totals.items() for region in ("North", "South")
    )
    write(text, "cases.csv")
    assert_refused(run("cases.csv", command="doubling-time"), "--where region=North")
    assert counts(run, write, text, "--where", "region=south")[:3] == [
        ("2021-03-02", 1, 2),
        ("2021-03-04", 2, 8),
        ("2021-03-05", 1, -1),
    ]
    assert "corrected downwards" in run("cases.csv", "--where", "region=south", command="doubling-time").stderr


def test_weeks(run, write):
    assert counts(run, write, "week,cases\n2021-W01,7\n2021-W02,14\n2021-W04,56\n")[2] == ("2021-01-31", 7, 56)
    assert run("cases.csv", command="doubling-time").table("doubling_time").doubling_days.tolist() == pytest.approx(
        [7, 7]
    )


@needs_shared
def test_the_publishers_files(read, run):
    folder = SHARED / "data/layouts"
    ages = pd.read_csv(folder / "samoa_ages.csv").value
    assert list(read(folder / "samoa_ages.csv", ages=FIVES)) == list(np.add.reduceat(ages.to_numpy(), range(0, 80, 5)))
    people = {"population": {"by": "age", "file": str(folder / "samoa_ages.csv")}}
    assert read(folder / "samoa_contacts.csv", "contacts", FIVES, people) == pytest.approx(
        np.loadtxt(folder / "samoa_contacts.csv", delimiter=",")
    )
    assert "transposed" not in read.warnings
    bands, tonga = [*FIVES[:-1], "75-79", "80+"], folder / "tonga_contacts.csv"
    assert_refused(run(scenario("contacts", {"by": "age", "file": str(tonga)}, bands)), "transposed")
    assert read(tonga, "contacts", bands, contacts_in="columns") == pytest.approx(
        pd.read_csv(tonga, index_col=0).to_numpy().T
    )
    cases = run(folder / "euskadi_cases.csv", "--column", "Kasuak / Casos", command="doubling-time").table("counts")
    assert (len(cases), cases["count"].sum()) == (411, 176_418)


@needs_shared
def test_the_real_fiji_matrix_drops_in(run):
    real = f"fiji_contacts={{by: age, file: {SHARED / 'data/wallis/contacts_fiji_all.csv'}}}"
    outcomes = [
        run("wallis_reopening", "--arm", "no_treatment", "--engine", "ode", *options)
        for options in ([], ["--set", real])
    ]
    assert 0 < abs(outcomes[1].values("admissions_90d")[0] / outcomes[0].values("admissions_90d")[0] - 1) < 0.02
    assert "warning" not in outcomes[1].stderr
