"""Invented numbers in the shapes that agencies publish. Each gives the right values quietly, or a question."""

import gzip
import io
import zipfile

import numpy as np
import pytest
from openpyxl import Workbook

from episcen.errors import Diagnostics, InputError, Location
from episcen.expressions.graph import Input
from episcen.inputs.age_bands import band_of
from episcen.inputs.files import InputFiles
from episcen.inputs.readers.edges import read_edges
from episcen.inputs.tables.reading import Reading
from episcen.models.build import build_models
from episcen.models.core.describe import sections_of
from episcen.scenario.load import load_scenario

AGES = ["0-19", "20-59", "60+"]
RIGHT = [300, 600, 900]
SUM = {"combine": "sum"}


@pytest.fixture
def build(tmp_path, monkeypatch):
    """The model, and what `check` tells of its tables. A warning fails the test unless it is expected."""
    monkeypatch.chdir(tmp_path)

    def built(files, scenario, warning=""):
        for name, content in files.items():
            (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        loaded = load_scenario(scenario)
        model = build_models(loaded)[0]
        warnings = " ".join(
            problem.render() for problem in loaded.diagnostics.warnings if problem.location.source in files
        )
        assert warning in warnings and bool(warning) == bool(warnings), warnings
        rows = next(section.rows for section in sections_of(model) if section.title == "Tables read")
        return model, "\n".join(line for _, line in rows)

    return built


def scenario(labels=AGES, **parameters):
    model = {"strata": {"age": labels}, "compartments": ["S"], "parameters": parameters}
    return {"model": model, "days": 5, "start": "2023-01-01"}


def population(build, content, warning="", labels=AGES, **options):
    model, _ = build({"t": content}, scenario(labels, population={"by": "age", "file": "t"} | options), warning)
    return list(model.scope.parameter("population").view.values)


def long(header, levels, labels=AGES, row="{level},{age},{n:g}"):
    """The people of RIGHT, times each level's share."""
    rows = [
        row.format(level=level, age=age, n=n * share)
        for level, share in levels.items()
        for age, n in zip(labels, RIGHT, strict=True)
    ]
    return "\n".join([header, *rows, ""])


SPELLINGS = {
    (0, 5): "Age 0-4|0 a 4|De 0 a 4 años|Y_LT5|A00-A04|A00..04|.Under 5 years|Aged 4 years and under|X0.4|0～4歳"
    "|Moins de 5 ans|0 tot 5 jaar|0 bis unter 5 Jahre|From 0 to 4 years|fino a 4 anni|0 à 4 ans|[0,5)",
    (5, 6): "5.0|age5|Y5|5-Jährige|5 años|Aged 5",
    (0, 1): "under 1|unter 1 Jahr|Menos de 1 año|Y_LT1",
    (85, np.inf): "85 ou plus|85 and over|Y_GE85|A85+|85 Jahre und mehr|85 y más años|85 anni e più|85 anos ou mais"
    "|85 years or over|85 ans et plus|85歳以上|X85.|85 jaar of ouder|85+*",
    None: "0.4|2.5|A1|X1|R0x|0-5 months|2020|UNK",
}


@pytest.mark.parametrize(("label", "band"), [(one, band) for band, all in SPELLINGS.items() for one in all.split("|")])
def test_age_labels(label, band):
    assert band_of(label) == band


SOUND = {
    "sex columns": ("age,year,m,f\n0-19,2020,100,200\n20-59,2020,250,350\n60+,2020,400,500\n", SUM),
    "region columns": ("age,N,S,W\n0-19,100,200,1\n20-59,250,350,1\n60+,400,500,1\n", {"column": ["N", "S"]}),
    "lower ends across": ("country,year,age0,age10,age20,age60\nA,2020,100,200,600,900\n", {}),
    "UN": (
        "LocID,Location,Time,AgeGrp,AgeGrpStart,PopMale,PopFemale,PopTotal\n4,A,2020,0-19,0,0.1,0.2,0.3\n"
        "4,A,2020,20-59,20,0.3,0.3,0.6\n4,A,2020,60+,60,0.4,0.5,0.9\n",
        {"column": "PopTotal", "scale": 1000},
    ),
    "thousands in the title": ("Population by age (thousands)\n\nRegion,Year,0-19,20-59,60+\nA,2020,0.3,0.6,0.9\n", {}),
    "rounded to thousands": (long("People to the nearest thousands\nx,age,n", {"a": 1}), {}),
    "Eurostat CSV": (
        long("sex,age,TIME_PERIOD,OBS_VALUE", {"F": 0.6, "M": 0.4, "T": 1}, ["Y_LT20", "Y20-59", "Y_OPEN"],
             "{level},{age},2020,{n:g}"),
        SUM,
    ),
    "Eurostat TSV": (
        "unit,age,geo\\TIME_PERIOD\t2019 \t2020 \nNR,TOTAL,AT\t: \t1800 p\nNR,UNK,AT\t0 \t0 \nNR,Y20-59,AT\t1 \t600 p\n"
        "NR,Y60-74,AT\t1 \t500 \nNR,Y_GE60,AT\t2 \t900 \nNR,Y_GE75,AT\t1 \t400 e\nNR,Y_LT20,AT\t1 \t300 \n",
        {"column": "2020"},
    ),
    "INE": (
        long("Sexo;Edad;Periodo;Total", {"Ambos sexos": 1, "Hombres": 0.4, "Mujeres": 0.6},
             ["De 0 a 19 años", "De 20 a 59 años", "60 y más años"], "{level};{age};1 de enero de 2022;{n:g}"),
        SUM,
    ),
    "INSEE": (
        ";Ensemble;;;Hommes;;;Femmes;;\nDep" + ";0 à 19 ans;20 à 59 ans;60 ans et plus" * 3
        + "\nAin;300;600;900;100;200;400;200;400;500\n",
        SUM,
    ),
    "ONS": ("Code,M0-19,M20-59,M60+,F0-19,F20-59,F60+\nE1,100,200,400,200,400,500\n", SUM),
    "as many regions as bands": ("name,0-19,20-59,60+\nA,100,200,300\nB,150,100,500\nC,50,300,100\n", SUM),
    "a list of regions": (long("region,age,n", {"N": 0.3, "S": 0.7, "W": 2}), {"where": {"region": ["N", "S"]}}),
    "gzip": (gzip.compress(long("x,age,n", {"a": 1}).encode()), {}),
}  # fmt: skip


@pytest.mark.parametrize("shape", SOUND)
def test_a_population(build, shape):
    content, options = SOUND[shape]
    assert population(build, content, **options) == pytest.approx(RIGHT)


DOUBTFUL = {
    "more than once": (long("year,age,n", {"2019": 1, "2020": 1}), SUM),
    "'0' equals the sum": (long("sex,age,n", {"0": 1, "1": 0.4, "2": 0.6}), SUM),
    "'Wales' equals the sum": (long("area,age,n", {"Wales": 1, "a": 0.4, "b": 0.6, "Fife": 3, "c": 3}), SUM),
    "do not add up": (long("area,age,n", {"Total": 1, "a": 0.1, "b": 0.2}), SUM),
    "where: {sex: f}": (long("sex,age,n", {"f": 0.5, "m": 0.5}), {}),
    "column: .cases, deaths.": ("age,cases,deaths\n0-19,5,1\n20-59,6,1\n60+,7,2\n", SUM),
    "decimal: point": ("age,population,share\n0-19,570.100,71.6%\n20-59,128.400,18.4%\n60+,100.000,10%\n", {}),
    "overlap": ("age,n\n0-9,1\n10-19,2\n20-59,5\n60-74,1\n75+,1\n60-79,900\n", {}),
    "cannot be read as an age": ("0-19,20-59,60-99,100 jagh\n1,2,3,4\n", {}),
}


@pytest.mark.parametrize("words", DOUBTFUL)
def test_a_doubt_is_a_question(build, words):
    content, options = DOUBTFUL[words]
    with pytest.raises(InputError, match=words):
        population(build, content, **options)


def test_thousands_that_may_not_be_multiplied_get_a_warning(build):
    population(build, "age,PopTotal\n0-19,1200.512\n20-59,1750.738\n60+,430.251\n", "scale: 1000")
    text = "age,Population (thousands)\n0-19,1\n20-59,2\n60+,3\n"
    model, _ = build({"t": text}, scenario(pop_k={"by": "age", "file": "t"}), "scale: 1000")
    assert list(model.scope.parameter("pop_k").view.values) == [1, 2, 3]


def test_no_row_of_data_is_lost(build):
    text = "location,abbreviation,population,beds\nUS,US,5700,20\n01,AA,5000,15\n02,BB,700,5\n"
    assert population(build, text, labels=["AA", "BB"]) == [5000, 700]
    with pytest.raises(InputError, match="missing"):
        population(build, "area,kind,n\np,a,1\nq,a,NA\nr,a,2\ns,b,3\nt,b,4\n", labels=["a", "b"], **SUM)


def workbook(*rows):
    book, saved = Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(saved)
    return saved.getvalue()


def rewritten(content, *changes):
    saved = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(saved, "w") as new:
        for name in old.namelist():
            text = old.read(name).decode()
            for change in changes:
                text = text.replace(*change)
            new.writestr(name, text)
    return saved.getvalue()


def test_formulas(build):
    book = workbook(("age", "n"), ("0-19", 300), ("20-59", "=2*B2"), ("60+", "=3*B2"))
    for content in (book, rewritten(book, ("<v />", "<v>0</v>"), ("<v></v>", "<v>0</v>"))):
        with pytest.raises(InputError, match="no stored value: B3, B4"):
            population(build, content)
    with_total = workbook(("age", "n"), *zip(AGES, RIGHT, strict=True), ("Total", "=SUM(B2:B4)"))
    assert population(build, with_total) == RIGHT


def test_strict_open_xml(build):
    names = [
        (f"http://schemas.openxmlformats.org/{part}/2006/", f"http://purl.oclc.org/ooxml/{part}/")
        for part in ("spreadsheetml", "officeDocument")
    ]
    assert population(build, rewritten(workbook(("age", "n"), *zip(AGES, RIGHT, strict=True)), *names)) == RIGHT


MATRIX = "age,0-19,20-59,60-69,70+\n0-19,8,4,0.5,0.25\n20-59,2,9,0.5,0.25\n60-69,1,2,2,0.5\n70+,1,2,1,2\n"


def test_weights_take_options_or_share_the_populations(build):
    people = {"0-19": 400, "20-59": 800, "60-69": 200, "70+": 100}
    rows = [f"2019,{age},1,1\n2020,{age},1,{n}\n" for age, n in people.items()]
    files, read = {"m": MATRIX, "p": "year,age,males,total\n" + "".join(rows)}, {"file": "p", "column": "total"}
    read["where"] = {"year": 2020}
    for weights in ("p", read):
        contacts = {"by": "age", "file": "m", "weights": weights}
        model, _ = build(files, scenario(population={"by": "age"} | read, contacts=contacts))
        assert model.scope.parameter("contacts").view.values[2] == pytest.approx([1, 2, (2.5 * 2 + 3) / 3])
    with pytest.raises(InputError, match="table of 'contacts': 60-69, 70"):
        build({"p": long("x,age,n", {"a": 1})}, scenario(contacts=contacts | {"weights": "p"}))


@pytest.mark.parametrize(
    "text",
    [
        "date,age,doses\n2023-01-02,00_09,10\n2023-01-02,10_19,20\n2023-02-01,60+,5\n2023-01-03,20_59,50\n",
        "date,0-9,10-19,20-59,60+\n2023-01-02,10,20,0,0\n2023-01-03,0,0,50,0\n2023-02-01,0,0,0,5\n",
    ],
)
def test_on_days_in_finer_bands(build, text):
    _, told = build({"t": text}, scenario(doses={"by": "age", "on_days": "t"}))
    for words in ("from 2023-01-02 to 2023-02-01", "total 85", "0-19: 30; 20-59: 50; 60+: 5", "outside the run: 5,"):
        assert words in told


def test_a_first_date_with_no_value_is_not_dropped(build):
    text = "date,age,doses\n2023-01-02,0-19,NA\n2023-01-03,20-59,30\n2023-01-04,60+,45\n"
    with pytest.raises(InputError, match="missing here\n  --> t:2"):
        build({"t": text}, scenario(doses={"by": "age", "on_days": "t"}))


SQUARE = [(11, 12), (13, 14), (11, 13), (12, 14), (11, 12), (11, 12), (13, 14)]


@pytest.mark.parametrize(
    ("header", "row", "options"),
    [
        ("", "15000000{t}\t{i}\t{j}", {}),
        ("", "{t}0 {i} {j} 1A 2B", {}),
        ("time,a,b\n", "{t},{i},{j}", {}),
        ("# SRC DST TS\n", "{i} {j} {t}", {}),
        ("% sym\n% 7 4 4\n", "{i} {j}\n{j} {i}", None),
        ("", "{t} {i} {j}", {"vertex_columns": [2, 3]}),
    ],
)
def test_lists_of_contacts(build, header, row, options):
    pairs = SQUARE[:4] if options is None else SQUARE
    text = header + "".join(row.format(t=20 + n, i=i, j=j) + "\n" for n, (i, j) in enumerate(pairs))
    network = {"model": "polynesia", "parameters": {"seeds": 1, "r0": 0.3}}
    edges = build({"t": text}, network | {"graph": {"file": "t"} | (options or {})})[0].contacts.edges
    assert (edges.vertices, edges.ends.tolist(), edges.weights) == (4, [[0, 1], [2, 3], [0, 2], [1, 3]], None)
    if options:
        with pytest.raises(InputError, match="vertex_columns"):
            build({}, network | {"graph": {"file": "t"}})


def doses(build, text, warning="", **options):
    """The values on each of the run's five days, and what `check` tells. In the text, a bar ends a line."""
    model, told = build({"t": text.replace("|", "\n") + "\n"}, scenario(doses={"on_days": "t"} | options), warning)
    at_each = model.scope.at_start(None, {Input.TIME: np.arange(5.0)[:, None]})
    return at_each(model.scope.parameter("doses").view).tolist(), told


TOTALS = "0,100|1,110|2,|3,125|4,131"


@pytest.mark.parametrize(
    ("text", "options", "warning", "right"),
    [
        (f"day,doses|{TOTALS}", {"counts": "cumulative"}, "", [100, 10, 0, 15, 6]),
        (f"day,cum_doses|{TOTALS}", {}, "", [100, 10, 0, 15, 6]),
        ("day,doses,new|0,5,5|1,7,2|2,10,3|3,14,4", {}, "", [5, 2, 3, 4, 0]),
        ("day,cum_doses|0,100|1,120|2,115|3,130", {}, "falls 1 time", [100, 15, 0, 15, 0]),
        ("day,total_doses|0,1|1,2|2,3|3,4", {}, "may be cumulative", [1, 2, 3, 4, 0]),
        ("day,total_doses|0,1|1,2|2,3|3,4", {"counts": "new"}, "", [1, 2, 3, 4, 0]),
        ("|".join(["day,doses", *(f"{n},{100 * (1 + n // 9)}" for n in range(36))]), {}, "", [100] * 5),
        ("day,site,cum|0,N,10|0,S,1|1,N,30|2,S,5|2,N,35", {"where": {"site": "*"}}, "", [11, 20, 9, 0, 0]),
        ("day,a + b,c|0,1,2|1,5,1", {"column": ["a + b", "c"]}, "", [3, 6, 0, 0, 0]),
        ("day,65+,c|0,1,2|1,5,1", {"column": "65+ + c"}, "", [3, 6, 0, 0, 0]),
        ("year,week,n|2023,1,70|2023,2,140", {"weeks": "iso"}, "", [0, 70, 0, 0, 0]),
        ("year,week,n|2023,1,70|2023,2,140", {"weeks": "mmwr"}, "", [70, 0, 0, 0, 0]),
        ("year,month,day,n|2023,1,2,7|2023,2,2,9", {}, "", [0, 7, 0, 0, 0]),
    ],
)
def test_on_days_gets_each_days_own_amount(build, text, options, warning, right):
    assert np.ravel(doses(build, text, warning, **options)[0]).tolist() == right


def test_totals_are_differenced_in_each_of_the_files_own_bands(build):
    values, told = doses(build, "day,age,cum|0,60-69,10|0,70+,20|1,70+,26|1,0-19,1|2,60-69,15", by="age")
    assert values[:3] == [[0, 0, 30], [1, 0, 6], [0, 0, 5]] and "cumulative" in told


def test_the_same_week_of_two_years_is_two_dates(build):
    values, told = doses(build, "year,week,age,n|2023,1,60+,5|2023,2,60+,6|2024,1,60+,7", by="age", weeks="iso")
    assert values[1] == [0, 0, 5] and "3 ISO weeks: each one's value falls whole on its first day" in told


def test_a_code_of_0_for_all_ages_is_not_the_infants(build):
    with pytest.raises(InputError, match="'0' equals the sum"):
        doses(build, "day,age,n|1,0,10|1,9,1|1,11,2|1,24,3|1,80,4", by="age")


@pytest.mark.parametrize(
    ("text", "ends", "weights"),
    [
        ("0 1 0 1|1 0 1 0|0 1 0 1|1 0 1 0", [[0, 1], [0, 3], [1, 2], [2, 3]], None),
        (",a,b,c,d|a,0,1,0,0|b,1,0,2,0|c,0,2,0,0|d,0,0,0,0", [[0, 1], [1, 2]], [1, 2]),
        ("V1,V2,V3,V4|0,1,0,0|0,0,0,1|0,0,0,0|0,0,0,0", [[0, 1], [1, 3]], None),
        ("0,1,5|1,2,6|2,3,7", [[0, 1], [1, 2], [2, 3]], [5, 6, 7]),  # a list of edges that happens to be square
    ],
)
def test_an_adjacency_matrix(write, text, ends, weights):
    path, diagnostics = write(text.replace("|", "\n") + "\n", "graph.csv"), Diagnostics()
    edges = read_edges(str(path), InputFiles(), Reading(), Location("s"), diagnostics)
    assert (edges.vertices, edges.ends.tolist(), diagnostics.warnings) == (4, ends, [])
    assert (edges.weights if edges.weights is None else edges.weights.tolist()) == weights
