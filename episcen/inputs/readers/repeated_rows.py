"""Several values for one group, as for each sex or region: whether to add them, and which are totals already."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from episcen.errors import InputError, input_error, listed
from episcen.inputs.readers.entries import TIME, Entries
from episcen.inputs.tables.parse_cells import folded
from episcen.inputs.tables.sheets import Floats, Sheet, is_total

Indices = NDArray[np.intp]
_EVERYONE = re.compile(r"t|b|(both|ambos|tous) .*|both|persons|people|totale|totaal")
_ALTERNATIVES = re.compile(r"\b(variant|scenario|projection|unit)\b")


@dataclass(frozen=True)
class Facet:
    """What tells the repeats apart: a column, or the headings above the header, which have no title."""

    title: str
    levels: list[str]
    codes: Indices  # each entry's level


def facets_of(sheet: Sheet, entries: Entries, kept: Indices, cells: Indices) -> list[Facet]:
    """`cells` numbers the group of each kept entry."""
    numeric, most = sheet.numeric(), np.bincount(cells).max()
    columns = sorted(set(range(sheet.width)) - set(entries.used), key=lambda n: (n in numeric, n))
    facets = [_facet("", [entries.headings[n] for n in kept])] if entries.headings else []
    for column in columns:
        facet = _facet(sheet.title(column), [entries.rows[n][column] for n in kept])
        if column not in numeric or len(facet.levels) <= most:
            facets.append(facet)
    groups = cells.max() + 1
    return [facet for facet in facets if len(np.unique(cells * len(facet.levels) + facet.codes)) > groups]


def _facet(title: str, cells: list[str]) -> Facet:
    numbers: dict[str, int] = {}
    codes = np.array([numbers.setdefault(cell, len(numbers)) for cell in cells])
    return Facet(title, list(numbers), codes)


def is_asked_for(sheet: Sheet, facet: Facet) -> bool:
    """Whether `where` names several of its values, or all."""
    return any(
        folded(title) == folded(facet.title) and (len(values) > 1 or "*" in values)
        for title, values in sheet.reading.where.items()
    )


def are_told_apart(facets: list[Facet], cells: Indices) -> bool:
    return len(np.unique(np.array([cells, *(facet.codes for facet in facets)]), axis=1).T) == len(cells)


def codes_of(facets: list[Facet], cells: Indices) -> Indices:
    """A number for each combination of the first facets that suffice to tell the repeats apart."""
    codes = np.zeros_like(cells)
    for n, facet in enumerate(facets):
        codes = np.unique(codes * len(facet.levels) + facet.codes, return_inverse=True)[1]
        if n + 1 < len(facets) and are_told_apart(facets[: n + 1], cells):
            break
    return codes


def how_to_keep(sheet: Sheet, facet: Facet, level: int = 0) -> str:
    if not facet.title:
        return sheet.reading.option("column", facet.levels[level])
    return sheet.reading.option("where", f"{facet.title}={facet.levels[level]}")


def require_same_time(sheet: Sheet, facets: list[Facet]) -> None:
    """The people of two years, or of two projections, are the same people."""
    for facet in facets:
        title = folded(facet.title)
        are_years = all(re.fullmatch(r"(19|20)\d\d", level) for level in facet.levels)
        if (are_years or TIME.fullmatch(title) or _ALTERNATIVES.search(title)) and not is_asked_for(sheet, facet):
            message = f"adding up {listed(facet.levels)} would count the same people more than once"
            raise input_error(message, sheet.at(sheet.header), f"keep one, as with {how_to_keep(sheet, facet, -1)}")


def parts_among(sheet: Sheet, facets: list[Facet], cells: Indices, values: Floats) -> NDArray[np.bool_]:
    """The entries to add. A total is left out if both its name and its numbers say so, and refused if only one does."""
    are_parts, values = np.ones(len(cells), dtype=bool), np.nan_to_num(values)

    def by_level(facet: Facet) -> Floats:
        from scipy.sparse import coo_array

        return np.asarray(coo_array((values * are_parts, (facet.codes, cells))).toarray())

    facets = [facet for facet in facets if len(facet.levels) * (cells.max() + 1) <= 100 * len(cells)]
    for facet in facets:
        for n, level in enumerate(facet.levels):
            if is_total(level) or _EVERYONE.fullmatch(folded(level)):
                table = by_level(facet)
                if np.allclose(table[n], table.sum(axis=0) - table[n], rtol=0.005, atol=1):
                    are_parts &= facet.codes != n
                elif is_total(level) and table[n].any() and not _is_listed(sheet, facet):
                    raise _doubt(sheet, facet, n, "looks like a total, but the others do not add up to it")
    for facet in facets:
        if not _is_listed(sheet, facet) and (total := _hidden_total(by_level(facet))) is not None:
            raise _doubt(sheet, facet, total, "equals the sum of other rows, so it may be their total")
    return are_parts


def _is_listed(sheet: Sheet, facet: Facet) -> bool:
    return any(folded(key) == folded(facet.title) and len(values) > 1 for key, values in sheet.reading.where.items())


def _hidden_total(table: Floats) -> int | None:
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


def _doubt(sheet: Sheet, facet: Facet, level: int, problem: str) -> InputError:
    others = [name for n, name in enumerate(facet.levels) if n != level]
    hint = f"take it alone, with {how_to_keep(sheet, facet, level)}"
    if facet.title:
        hint += f"; or list those to add, as in `where: {{{facet.title}: [{listed(others, 3)}]}}`"
    return input_error(f"'{facet.levels[level]}' {problem}", sheet.at(sheet.header), hint)
