"""Tables that say when each row became known, read as they stood on a day."""

import datetime

import pytest

from episcen.errors import Diagnostics, InputError
from episcen.inputs.files import InputFiles, KnownOn
from episcen.inputs.series.dated_counts import SeriesRequest, dated_rows, series_as_known
from episcen.inputs.series.dated_tables import open_dated
from episcen.inputs.tables.reading import Reading

START = datetime.date(2026, 1, 1)
# As of, date and count: the 1st is revised twice, and the 3rd downwards.
REVISIONS = [(2, 1, 5), (2, 2, 3), (3, 1, 6), (3, 2, 8), (3, 3, 9), (5, 1, 7), (5, 2, 8), (5, 3, 4), (5, 4, 2)]


def table(rows, header="as_of,date,cases"):
    return header + "".join(f"\n2026-01-{known:02},2026-01-{date:02},{rest}" for known, date, rest in rows) + "\n"


@pytest.fixture
def read(write):
    def counts(content, known=None, **options):
        request = SeriesRequest("cases")
        sheet = open_dated(str(write(content, "data.csv")), InputFiles(), Reading(**options), "cases")
        known_on = known and KnownOn(known - 1, START)
        return series_as_known(dated_rows(sheet, request), request, known_on, Diagnostics()).spans.values.tolist()

    return counts


@pytest.mark.parametrize(
    "rows", [REVISIONS, REVISIONS[::-1], [row for row in REVISIONS if row != (5, 2, 8)]], ids=["all", "back", "changes"]
)
@pytest.mark.parametrize("title", ["as_of", "Issue date", "version"])
def test_each_date_has_the_latest_value_known_by_then(read, rows, title):
    content = table(rows, f"{title},date,cases")
    assert [read(content, day) for day in (2, 3, 4, 5)] == [[5, 3], [6, 8, 9], [6, 8, 9], [7, 8, 4, 2]]
    assert read(content) == [7, 8, 4, 2]


def test_a_column_of_another_name_can_be_named(read):
    assert read(table(REVISIONS, "loaded,date,cases"), 3, as_of_column="loaded") == [6, 8, 9]


def test_regions_are_revised_each_by_itself_and_then_added(read):
    rows = [(2, 1, "N,5"), (2, 1, "S,10"), (2, 2, "N,3"), (2, 2, "S,30"), (3, 1, "S,20")]
    content, every = table(rows, "as_of,date,region,cases"), {"region": ["*"]}
    assert (read(content, 2, where=every), read(content, 3, where=every)) == ([15, 33], [25, 33])


def test_a_region_that_joins_late_was_not_known_before(read):
    content = table([(2, 1, "N,5"), (2, 2, "N,3"), (4, 1, "S,10"), (4, 2, "S,30")], "as_of,date,region,cases")
    assert read(content, 4, where={"region": ["S"]}) == [10, 30]
    with pytest.raises(InputError, match="was known by 2026-01-03"):
        read(content, 3, where={"region": ["S"]})


def test_the_date_of_a_download_is_no_vintage(read):
    assert read(table([(9, 1, 5), (9, 2, 3)]), 2) == [5, 3]


def test_later_reports_add_to_a_date_only_when_that_is_said(read):
    content = table([(2, 1, 5), (2, 2, 3), (3, 1, 1), (3, 3, 9), (5, 2, 2)], "report_date,date,cases")
    with pytest.raises(InputError, match="could revise the count or add to it"):
        read(content, 3, date_column="date")
    added = {"date_column": "date", "where": {"report_date": ["*"]}}
    assert (read(content, 3, **added), read(content, **added)) == ([6, 3, 9], [6, 5, 9])


def test_a_case_counts_from_its_report(read):
    content = table([(2, 1, "a"), (4, 1, "b"), (2, 2, "c"), (3, 2, "d"), (5, 3, "e")], "report_date,onset,id")
    assert [read(content, day, date_column="onset", counts="rows") for day in (2, 4)] == [[1, 1], [2, 2]]


def test_of_whole_line_lists_only_one_is_counted(read):
    content = table([(2, 1, "a"), (2, 2, "b"), (4, 1, "a"), (4, 1, "b"), (4, 2, "c")], "as_of,onset,id")
    assert [read(content, day, counts="rows") for day in (3, 4)] == [[1, 1], [2, 1]]


@pytest.mark.parametrize(
    ("content", "known", "words"),
    [
        (table(REVISIONS), 1, "was known by 2026-01-01"),
        (table(REVISIONS) + ",2026-01-04,3\n", 5, "this row has no 'as_of'"),
        (table([*REVISIONS, (3, 2, 1)]), 3, "2026-01-02"),
        ("version,date,cases\n1,2026-01-01,4\n2,2026-01-01,5\n2,2026-01-02,5\n", 3, "holds no dates"),
        (table([(2, 1, 5), (3, 1, 6)]), 3, "several columns of dates"),
    ],
    ids=["too early", "no vintage", "twice in a vintage", "numbered", "one date"],
)
def test_what_cannot_be_told_is_refused(read, content, known, words):
    with pytest.raises(InputError, match=words):
        read(content, known)
