"""Puts each value of a table in its group of the model, and sees that none is missing or counted twice."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from episcen.errors import Diagnostics, input_error, listed
from episcen.inputs.age_bands import lies_within, overlap
from episcen.inputs.readers import repeated_rows as repeats
from episcen.inputs.readers.entries import PEOPLE, Entries
from episcen.inputs.readers.regrouping import LabelMatch, match_labels
from episcen.inputs.tables.parse_cells import folded
from episcen.inputs.tables.sheets import Floats, Indices, Sheet, is_total
from episcen.inputs.tables.what_was_read import left_out


@dataclass(frozen=True)
class Days:
    """The distinct days of a dated table."""

    columns: Sequence[int]  # that say when a row is
    names: Sequence[str]
    of_line: Mapping[int, int]  # by a row's line, its day's position in `names`


@dataclass(frozen=True)
class Placement:
    """Where each entry that the model uses belongs. `file_labels` and `groups` are of shape (strata, entries)."""

    matches: list[LabelMatch]
    kept: Indices  # which of the table's entries they are
    file_labels: Indices  # positions among the file's own labels
    groups: Indices  # positions among the model's
    days: Indices
    notes: list[str]
    parts: Indices  # which of the added sexes or regions each is

    def by_group(self) -> list[Indices]:
        """The positions of the entries of each of the file's own groups, in the order of time."""
        keys = np.vstack([self.days, self.parts, self.file_labels])
        order = np.lexsort(keys)
        return np.split(order, 1 + np.flatnonzero(np.diff(keys[1:, order]).any(axis=0)))


def place(
    sheet: Sheet,
    entries: Entries,
    axes: Sequence[tuple[str, Sequence[str]]],
    diagnostics: Diagnostics,
    are_counts: bool = False,
    days: Days | None = None,
    is_sparse: bool = False,
) -> Placement:
    """Match each entry to a group of the model, leaving out totals and the labels that the model lacks.

    `axes` holds each stratum's name and the model's labels. A sparse table may lack groups, and repeat them.
    """
    matches = []
    file_labels = np.zeros((len(axes), len(entries.values)), dtype=np.intp)
    groups = np.zeros_like(file_labels)
    unused = list(entries.unused)
    for n, ((axis, labels), found) in enumerate(zip(axes, entries.labels, strict=True)):
        matches.append(match_labels(found, axis, labels, sheet.at(None), is_sparse=is_sparse, has_subtotals=are_counts))
        numbers = {label: number for number, label in enumerate(matches[n].labels)}
        file_labels[n] = [numbers[label] for label in found]
        groups[n] = matches[n].groups[file_labels[n]]
        sums = np.bincount(file_labels[n], np.nan_to_num(entries.values)).astype(float)
        _check_left_out(sheet, matches[n], sums, are_counts, diagnostics)
        unused += matches[n].left_out()
    kept = np.flatnonzero((groups >= 0).all(axis=0))
    if not len(kept):
        raise input_error("no row is for a group of the model", sheet.at(None))
    when = np.array([days.of_line[row.line] if days else 0 for row in entries.rows], dtype=np.intp)
    cells = np.ravel_multi_index((when, *file_labels), (when.max() + 1, *(len(match.labels) for match in matches)))
    distinct, cells = np.unique(cells[kept], return_inverse=True)
    notes, parts = [], np.zeros(len(kept), dtype=np.intp)
    if len(distinct) < len(kept):
        facets = repeats.facets_of(sheet, entries, kept, cells)
        if not is_sparse:
            _require_may_add(sheet, entries, kept, cells, facets, are_counts)
        are_parts = repeats.parts_among(sheet, facets, cells, entries.values[kept])
        for facet in facets:
            added = set(facet.codes[are_parts].tolist())
            names = [label for n, label in enumerate(facet.labels) if n in added]
            notes.append(f"added over {facet.title or 'headings'}: {listed(names)}")
            unused += [label for n, label in enumerate(facet.labels) if n not in added]
        kept, parts = kept[are_parts], repeats.codes_of(facets, cells)[are_parts]
    for entry in kept[np.isnan(entries.values[kept])]:
        raise input_error("a value is missing here", sheet.at(entries.rows[entry]), "an empty cell is not taken for 0")
    notes += left_out(unused)
    placed = Placement(matches, kept, file_labels[:, kept], groups[:, kept], when[kept], notes, parts)
    if not is_sparse:
        _require_complete(sheet, placed, [axis for axis, _ in axes], days)
    return placed


def _check_left_out(sheet: Sheet, match: LabelMatch, sums: Floats, are_counts: bool, diagnostics: Diagnostics) -> None:
    """Warn of the labels that are left out, except totals and subtotals whose numbers show that they are such."""
    kept = np.flatnonzero(match.groups >= 0)
    total, unmatched = sums[kept].sum(), []
    for n in (n for n in kept if are_counts and match.labels[n] == "0" and len(kept) > 3):
        if total and np.isclose(2 * sums[n], total, rtol=0.005):
            hint = "list the others with `where`, or take this one alone and leave out `by`"
            message = "the group '0' equals the sum of the others, so it may be their total"
            raise input_error(message, sheet.at(None), hint)
    for n in np.flatnonzero(match.groups < 0):
        label, band = match.labels[n], match.ages[n]
        if band and n in match.subtotals:
            touched = [(k, other) for k in kept if (other := match.ages[k]) and overlap(band, other)]
            least = sum(sums[k] for k, other in touched if lies_within(other, band))
            is_covered = touched and min(other for _, other in touched)[0] <= band[0]
            most = sum(sums[k] for k, _ in touched) if is_covered else np.inf
            if not 0.99 * least <= sums[n] <= 1.01 * most:
                message = f"the file's age bands '{label}' and '{match.labels[touched[0][0]]}' overlap"
                raise input_error(message, sheet.at(None), "keep one set of bands")
        elif not is_total(label) and not (are_counts and (not sums[n] or np.isclose(sums[n], total, rtol=1e-4))):
            unmatched.append(f"'{label}'")
    if unmatched:
        diagnostics.warn(f"the model has no group for {listed(unmatched)}, whose values are left out", sheet.at(None))


def _require_may_add(
    sheet: Sheet, entries: Entries, kept: Indices, cells: Indices, facets: list[repeats.Facet], are_counts: bool
) -> None:
    asked = [facet for facet in facets if repeats.is_asked_for(sheet, facet)]
    if sheet.reading.combine == "sum" or (are_counts and repeats.are_told_apart(asked, cells)):
        if are_counts and (entries.is_population or PEOPLE.search(folded(entries.title))):
            repeats.require_same_time(sheet, facets)
        return
    are_repeats = np.ones(len(cells), dtype=bool)
    are_repeats[np.unique(cells, return_index=True)[1]] = False
    entry = kept[are_repeats.argmax()]
    labels = ", ".join(found[entry] for found in entries.labels) or "the value"
    others = [facet for facet in facets if not repeats.is_asked_for(sheet, facet)] or facets
    keep = repeats.how_to_keep(sheet, others[0]) if others else sheet.reading.option("where", "COLUMN=VALUE")
    hint = f"keep some rows, as with {keep}; or add them up with `combine: sum`"
    raise input_error(f"there is more than one row for {labels}", sheet.at(entries.rows[entry]), hint)


def _require_complete(sheet: Sheet, placed: Placement, by: Sequence[str], days: Days | None) -> None:
    """Raise an error unless each combination of the file's labels has a value on each day."""
    are_given = np.zeros([len(days.names) if days else 1, *(len(match.labels) for match in placed.matches)], dtype=bool)
    are_given[(placed.days, *placed.file_labels)] = True
    used = [np.flatnonzero(match.groups >= 0) for match in placed.matches]
    for day, *indices in np.argwhere(~are_given[np.ix_(np.arange(len(are_given)), *used)]):
        names = [f"{by[n]} {placed.matches[n].labels[used[n][index]]}" for n, index in enumerate(indices)]
        when = f" on {days.names[day]}" if days else ""
        hint = "give every combination a row, even with 0"
        raise input_error(f"the file has no value for {', '.join(names)}{when}", sheet.at(None), hint)
