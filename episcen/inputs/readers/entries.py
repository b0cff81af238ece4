"""Finds the values in a table by strata, each with its labels. The table may be long, wide or bare."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from episcen.errors import input_error
from episcen.inputs.age_bands import band_of, bands_of
from episcen.inputs.readers.regrouping import resembling
from episcen.inputs.strata import Strata
from episcen.inputs.tables.file_formats import Row
from episcen.inputs.tables.parse_cells import folded
from episcen.inputs.tables.reading import PLUS
from episcen.inputs.tables.sheets import Floats, Sheet

PEOPLE = re.compile(r"\b(population|pop|people|persons|residents|inhabitants|poblacion|habitantes)\b")
TIME = re.compile(r"years?|time|time period|period[oe]?|date|ano|anno|annee|jahr")
_CODE = re.compile(r"(.* )?(code|id|fips)|sex[eo]?")
_AGE = re.compile(r"age|edad|alter|eta\b|idade|leeftijd")
_MALE = r"m|h|males?|men|hommes?|hombres|varones|mannlich|manner|maschi|homens"
_FEMALE = r"f|w|females?|women|femmes?|mujeres|weiblich|frauen|femmine|mulheres"
_SEXES = [re.compile(rf"(pop|population)? ?({sex})( pop| population)?( \(.*\))?") for sex in (_MALE, _FEMALE)]
_SEX_AND_AGE = re.compile(rf"({_MALE}|{_FEMALE}|pop|population)[ _:,]*(?![a-z])(.+)", re.IGNORECASE)


@dataclass(frozen=True)
class Entries:
    """Each value with its labels, as in a long table."""

    labels: list[list[str]]  # for each stratum
    values: Floats
    rows: list[Row]
    columns: Sequence[int]  # of the values
    used: Sequence[int]  # those, and the columns of labels and dates
    people: Floats | None = None  # from a column beside the values, to weight them by
    title: str = ""  # of the values' column, if they have just one
    is_wide: bool = False
    is_population: bool = False
    headings: Sequence[str] = ()  # for each value, what its column stands under, such as "Males"
    unused: Sequence[str] = ()  # the titles of a wide table's other columns of numbers


def _holds_people(sheet: Sheet, column: int) -> bool:
    return bool(PEOPLE.search(folded(sheet.title(column))))


def _label_column(sheet: Sheet, axis: str, labels: Sequence[str], taken: Sequence[int]) -> int | None:
    resembles = resembling(labels)
    numeric = sheet.numeric()
    cells = {n: {row[n] for row in sheet.rows} for n in range(sheet.width) if n not in taken}
    titles = {n: folded(sheet.title(n)) for n in cells if any(map(resembles, cells[n]))}
    named = [n for n, title in titles.items() if folded(axis) in (title, *title.split())]
    named += [n for n, title in titles.items() if _AGE.match(title) and bands_of(labels)]
    # A column of small numbers looks like single years of age, so words come first.
    words = sorted((n for n in titles if n not in numeric), key=lambda n: -sum(map(resembles, cells[n])))
    figures = [n for n in titles if set(numeric) - {n, *taken} and sheet.mostly(n, resembles)]
    return next(iter(named or words or figures), None)


def sex_columns(sheet: Sheet) -> list[int]:
    """The columns of males and of females, if there is one of each."""
    found = [[n for n in range(sheet.width) if sex.fullmatch(folded(sheet.title(n)))] for sex in _SEXES]
    return [*found[0], *found[1]] if len(found[0]) == len(found[1]) == 1 else []


def value_columns(sheet: Sheet, name: str, taken: Sequence[int]) -> list[int]:
    """The columns whose sum is the value called `name`. Those `taken` hold labels or dates."""
    if sheet.reading.column:
        return sheet.columns(sheet.reading.column)
    is_chosen = sheet.find(name) is not None or sheet.find("value") is not None
    if sheet.reading.combine == "sum" and not is_chosen and (sexes := sex_columns(sheet)):
        return sexes
    return [value_column(sheet, name, taken)]


def value_column(sheet: Sheet, name: str, taken: Sequence[int]) -> int:
    """The column of values: the one that the user named, or that is titled `name`, or the only one that could be."""
    if sheet.reading.column:
        return sheet.column(sheet.reading.column)
    for title in (name, "value", "obs_value"):
        if (named := sheet.find(title)) is not None and named not in taken:
            return named
    left = [n for n in sheet.numeric() if n not in taken and not _is_row_number(sheet, n)]
    if not left:
        raise input_error(f"'{sheet.name}' has no column of numbers for '{name}'", sheet.at(sheet.header))
    left = [n for n in left if not any(key.fullmatch(folded(sheet.title(n))) for key in (TIME, _CODE))] or left
    is_beside_people = len(left) == 2 and not PEOPLE.search(folded(name)) and name != "N"
    candidates = [n for n in left if not _holds_people(sheet, n)] if is_beside_people else left
    if len(candidates) != 1:
        # Only the first few are offered, so the likeliest go first.
        left.sort(key=lambda n: not any(word[:3] in folded(sheet.title(n)) for word in folded(name).split()))
        hint = sheet.reading.either("column", *sheet.titles(left))
        if sheet.reading.combine == "sum" or PEOPLE.search(folded(name)):
            example = ", ".join(sheet.titles(sex_columns(sheet) or left[:2]))
            hint += f"; or list those to add, as in `column: [{example}]`"
        raise input_error(f"'{sheet.name}' has several columns of numbers", sheet.at(sheet.header), hint)
    return candidates[0]


def _is_row_number(sheet: Sheet, column: int) -> bool:
    if column or sheet.header is None or sheet.width == 1:
        return False
    return folded(sheet.header[0]) in ("", "unnamed: 0", "index", "id")


def entries_of(
    sheet: Sheet, name: str, by: Sequence[str], strata: Strata, is_people: bool, taken: Sequence[int] = ()
) -> Entries:
    """The values called `name`, each with its label for every stratum in `by`. `taken` holds any columns of dates."""
    columns: dict[str, int] = {}  # of the strata whose labels run down the table
    across: dict[int, tuple[str, str]] = {}  # the columns that the labels of one stratum head
    for axis in by:
        labels = strata.labels[axis]
        headed = {} if across else _headed_columns(sheet, labels)
        if len(headed) >= len(labels) > 1:
            across = _under_heading(sheet, headed)
        elif (found := _label_column(sheet, axis, labels, [*taken, *columns.values()])) is not None:
            columns[axis] = found
        else:
            return _unlabelled_entries(sheet, name, by, strata, axis, is_people, taken)
    tests = [(n, resembling(strata.labels[axis])) for axis, n in columns.items()]
    if columns and not sheet.header and not taken and not any(test(sheet.rows[0][n]) for n, test in tests):
        sheet = replace(sheet, header=sheet.rows[0], rows=sheet.rows[1:])
    taken = [*taken, *columns.values()]
    values = list(across) or value_columns(sheet, name, taken)
    is_people = is_people or (not across and _holds_people(sheet, values[0]))

    def is_group(row: Row) -> bool:
        """False for a row of words under the table, which is a footnote."""
        return any(row[n][:1].isdigit() for n in values) or all(test(row[n]) for n, test in tests)

    sheet = sheet.keeping(list(filter(is_group, sheet.rows)))
    numbers = sheet.numbers(values, is_people)
    rows = [row for row in sheet.rows for _ in across or [0]]
    titles = [label for _, label in across.values()] * len(sheet.rows)
    others = [n for n in sheet.numeric() if n not in (*taken, *values)]
    sizes = [n for n in others if _holds_people(sheet, n)]
    has_sizes = len(sizes) == 1 and not is_people
    return Entries(
        labels=[[row[columns[axis]] for row in rows] if axis in columns else titles for axis in by],
        values=numbers.ravel() if across else numbers.sum(axis=1),
        rows=rows,
        columns=values,
        used=[*taken, *values],
        people=np.repeat(sheet.numbers(sizes, True), len(across) or 1) if has_sizes else None,
        title=sheet.title(values[0]) if len(values) == 1 else "",
        is_wide=bool(across),
        is_population=name == "N" or bool(PEOPLE.search(folded(name))),
        headings=[heading for heading, _ in across.values()] * len(sheet.rows),
        unused=[sheet.title(n) for n in others if across],
    )


def _headed_columns(sheet: Sheet, labels: Sequence[str]) -> dict[int, tuple[str, str]]:
    """Each column that a label heads, with the heading that spans it or begins its title, as in "Males 0-4"."""
    if not sheet.header:
        return {}
    resembles, are_ages = resembling(labels), bool(bands_of(labels))
    above = next((row for row in sheet.rows_above_header if row.line == sheet.header.line - 1), Row(0, []))
    headed, heading = {}, ""
    for n, title in enumerate(sheet.header.cells):
        heading = above[n] or heading
        if resembles(title):
            headed[n] = heading, title
        elif are_ages and (parts := _SEX_AND_AGE.fullmatch(title)) and band_of(parts[2]):
            headed[n] = parts[1], parts[2]
        elif are_ages and headed and n - 1 in headed and re.search(r"(?<!\d)\d{2,3}(?!\d)", title):
            headed[n] = heading, title  # probably the oldest, who must not be lost unseen
    return headed


def _under_heading(sheet: Sheet, headed: dict[int, tuple[str, str]]) -> dict[int, tuple[str, str]]:
    """The headed columns under the headings that `column` names, such as "Males"; all, if it names none."""
    names = set(map(folded, (sheet.reading.column or "").split(PLUS))) - {""}
    return {n: parts for n, parts in headed.items() if folded(parts[0]) in names} or headed


def _unlabelled_entries(
    sheet: Sheet, name: str, by: Sequence[str], strata: Strata, missing: str, is_people: bool, taken: Sequence[int]
) -> Entries:
    """The entries of a table of numbers alone, taken in the order of the model's labels; with dates, once for each."""
    columns, shape = [n for n in range(sheet.width) if n not in taken], strata.shape(by)
    days = Counter(tuple(row[n] for n in taken) for row in sheet.rows)
    fits = all((rows, len(columns)) in (shape, (*shape, 1), (1, *shape)) for rows in days.values())
    if not fits or not set(columns) <= set(sheet.numeric()):
        hint = f"it needs a column with the labels {', '.join(strata.labels[missing][:6])}"
        raise input_error(f"'{sheet.name}' has no labels of '{missing}' for '{name}'", sheet.at(sheet.rows[0]), hint)
    cells = np.indices(shape).reshape(len(by), -1)
    labels = [[strata.labels[axis][n] for n in index] * len(days) for axis, index in zip(by, cells, strict=True)]
    rows = [row for row in sheet.rows for _ in columns]
    return Entries(labels, sheet.numbers(columns, is_people).ravel(), rows, columns, range(sheet.width), is_wide=True)
