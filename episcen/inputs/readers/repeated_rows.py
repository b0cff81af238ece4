"""Decides whether several values for one group, as for each sex or region, are added, and which are totals already."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from episcen.errors import InputError, input_error, listed
from episcen.inputs.readers.entries import TIME, Entries
from episcen.inputs.tables.parse_cells import folded
from episcen.inputs.tables.reading import EVERY
from episcen.inputs.tables.sheets import Bools, Floats, Indices, Sheet, is_total

_EVERYONE = re.compile(r"t|b|(both|ambos|tous) .*|both|persons|people|totale|totaal")
_ALTERNATIVES = re.compile(r"\b(variant|scenario|projection|unit)\b")


@dataclass(frozen=True)
class Facet:
    """What tells the repeats apart: a column, or the headings above the header, which have no title."""

    title: str
    labels: list[str]
    codes: Indices  # each entry's label, as a position in `labels`


def facets_of(sheet: Sheet, entries: Entries, kept: Indices, cells: Indices) -> list[Facet]:
    """The facets that tell apart the entries of one group. `cells` numbers the group of each kept entry."""
    numeric, most = sheet.numeric(), np.bincount(cells).max()
    columns = sorted(set(range(sheet.width)) - set(entries.used), key=lambda n: (n in numeric, n))
    facets = [_facet("", [entries.headings[n] for n in kept])] if entries.headings else []
    for column in columns:
        facet = _facet(sheet.title(column), [entries.rows[n][column] for n in kept])
        if column not in numeric or len(facet.labels) <= most:
            facets.append(facet)
    groups = cells.max() + 1
    return [facet for facet in facets if len(np.unique(cells * len(facet.labels) + facet.codes)) > groups]


def _facet(title: str, cells: list[str]) -> Facet:
    numbers: dict[str, int] = {}
    codes = np.array([numbers.setdefault(cell, len(numbers)) for cell in cells])
    return Facet(title, list(numbers), codes)


def _values_asked_for(sheet: Sheet, facet: Facet) -> list[Sequence[str]]:
    return [values for title, values in sheet.reading.where.items() if folded(title) == folded(facet.title)]


def is_asked_for(sheet: Sheet, facet: Facet) -> bool:
    """Whether `where` names several of the facet's labels, or all."""
    return any(len(values) > 1 or EVERY in values for values in _values_asked_for(sheet, facet))


def are_told_apart(facets: list[Facet], cells: Indices) -> bool:
    """Whether no two entries share their group and all their labels of these facets."""
    return len(np.unique(np.array([cells, *(facet.codes for facet in facets)]), axis=1).T) == len(cells)


def codes_of(facets: list[Facet], cells: Indices) -> Indices:
    """A number for each combination of the first facets that suffice to tell the repeats apart."""
    codes = np.zeros_like(cells)
    for n, facet in enumerate(facets):
        codes = np.unique(codes * len(facet.labels) + facet.codes, return_inverse=True)[1]
        if n + 1 < len(facets) and are_told_apart(facets[: n + 1], cells):
            break
    return codes


def how_to_keep(sheet: Sheet, facet: Facet, position: int = 0) -> str:
    """The option that keeps only one of the facet's labels, as the user would write it."""
    if not facet.title:
        return sheet.reading.option("column", facet.labels[position])
    return sheet.reading.option("where", f"{facet.title}={facet.labels[position]}")


def require_same_time(sheet: Sheet, facets: list[Facet]) -> None:
    """Raise an error if the repeats are years or projections, whose people are the same people."""
    for facet in facets:
        title = folded(facet.title)
        are_years = all(re.fullmatch(r"(19|20)\d\d", label) for label in facet.labels)
        if (are_years or TIME.fullmatch(title) or _ALTERNATIVES.search(title)) and not is_asked_for(sheet, facet):
            message = f"adding up {listed(facet.labels)} would count the same people more than once"
            raise input_error(message, sheet.at(sheet.header), f"keep one, as with {how_to_keep(sheet, facet, -1)}")


def parts_among(sheet: Sheet, facets: list[Facet], cells: Indices, values: Floats) -> Bools:
    """Which entries to add. A total is left out if both its name and its numbers say so; one alone is an error."""
    are_parts, values = np.ones(len(cells), dtype=bool), np.nan_to_num(values)

    def by_label(facet: Facet) -> Floats:
        from scipy.sparse import coo_array

        return np.asarray(coo_array((values * are_parts, (facet.codes, cells))).toarray())

    facets = [facet for facet in facets if len(facet.labels) * (cells.max() + 1) <= 100 * len(cells)]
    for facet in facets:
        for n, label in enumerate(facet.labels):
            if is_total(label) or _EVERYONE.fullmatch(folded(label)):
                table = by_label(facet)
                if np.allclose(table[n], table.sum(axis=0) - table[n], rtol=0.005, atol=1):
                    are_parts &= facet.codes != n
                elif is_total(label) and table[n].any() and not _is_listed(sheet, facet):
                    raise _total_error(sheet, facet, n, "looks like a total, but the others do not add up to it")
    for facet in facets:
        if not _is_listed(sheet, facet) and (total := _unnamed_total(by_label(facet))) is not None:
            raise _total_error(sheet, facet, total, "equals the sum of other rows, so it may be their total")
    return are_parts


def _is_listed(sheet: Sheet, facet: Facet) -> bool:
    return any(len(values) > 1 for values in _values_asked_for(sheet, facet))


def _unnamed_total(table: Floats) -> int | None:
    """A row that is the sum of all the others, or of those just above or below it, as a country is of its regions."""
    filled = np.flatnonzero(table.any(axis=1))
    table = table[filled]
    running = np.vstack([np.zeros(table.shape[1]), table.cumsum(axis=0)])
    ends, sizes = running.sum(axis=1), table.sum(axis=1)
    for n, size in enumerate(sizes if len(table) > 2 else ()):
        first = int(np.abs(ends[: n + 1] - (ends[n] - size)).argmin())
        last = int(np.abs(ends - (ends[n + 1] + size)).argmin())
        sums = [running[-1] - table[n]]
        sums += [running[b] - running[a] for a, b in ((first, n), (n + 1, last)) if b - a > 1]
        if any(np.allclose(table[n], other, rtol=1e-3 if table.shape[1] > 2 else 1e-6) for other in sums):
            return int(filled[n])
    return None


def _total_error(sheet: Sheet, facet: Facet, position: int, problem: str) -> InputError:
    others = [name for n, name in enumerate(facet.labels) if n != position]
    hint = f"take it alone, with {how_to_keep(sheet, facet, position)}"
    if facet.title:
        hint += f"; or list those to add, as in `where: {{{facet.title}: [{listed(others, 3)}]}}`"
    return input_error(f"'{facet.labels[position]}' {problem}", sheet.at(sheet.header), hint)
