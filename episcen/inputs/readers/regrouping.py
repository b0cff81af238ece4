"""Matches a file's labels to a stratum's, putting finer age bands into the model's."""

import math
from collections.abc import Callable, Sequence, Set
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from episcen.errors import Location, input_error, listed, suggest
from episcen.inputs.age_bands import Band, band_of, bands_of, label_of, lies_within, overlap
from episcen.inputs.tables.parse_cells import folded
from episcen.inputs.tables.parse_dates import dates_of

_OPEN = ("y open", "open ended age class")  # Eurostat's name for all who are older than the last band
_ALL_AGES = "999"  # in the US Census Bureau's files


@dataclass(frozen=True)
class LabelMatch:
    """Each of a file's distinct labels, with the model's group that it belongs to and its age band, if it is one."""

    labels: list[str]
    groups: NDArray[np.intp]  # the model's group, or -1 for none
    ages: list[Band | None]
    subtotals: Set[int] = frozenset()  # bands that are left out, since others cover the same ages

    @property
    def bands(self) -> list[Band] | None:
        """The labels' age bands, if they all have one."""
        bands = [band for band in self.ages if band]
        return bands if len(bands) == len(self.ages) else None

    def weighted_labels(self) -> list[str]:
        """The labels to look up weights by: each age band in a standard spelling, and "" for those left out."""
        rows = zip(self.labels, self.ages, self.groups, strict=True)
        return ["" if group < 0 else label_of(band) if band else label for label, band, group in rows]

    @property
    def is_finer(self) -> bool:
        """Whether several of the file's labels go into one group of the model."""
        kept = self.groups[self.groups >= 0]
        return len(set(kept.tolist())) < len(kept)

    def left_out(self) -> list[str]:
        return [label for label, group in zip(self.labels, self.groups, strict=True) if group < 0]


def resembling(labels: Sequence[str]) -> Callable[[str], bool]:
    """A test of whether a cell could be one of these labels, or a finer band of age."""
    names, are_ages = set(map(folded, labels)), bool(bands_of(labels))
    return lambda cell: folded(cell) in names or (are_ages and (bool(band_of(cell)) or folded(cell) in _OPEN))


def match_labels(
    found: Sequence[str],
    axis: str,
    labels: Sequence[str],
    location: Location,
    *,
    is_sparse: bool = False,
    has_subtotals: bool = False,
) -> LabelMatch:
    """Match the labels `found` in a file to the model's `labels` of the stratum `axis`, or raise an error.

    A sparse file need not cover the model's groups. With `has_subtotals`, bands that overlap finer ones are left
    out, and the caller must check their numbers.
    """
    found = list(dict.fromkeys(found))
    exact = {folded(label): n for n, label in enumerate(labels)} | {label: n for n, label in enumerate(labels)}
    groups = np.array([exact.get(label, exact.get(folded(label), -1)) for label in found], dtype=np.intp)
    in_model = bands_of(labels)
    ages = _ages_of(found, is_sparse)
    subtotals: set[int] = set()
    in_file = {n: band for n, band in enumerate(ages) if band}
    is_exact = (groups >= 0).all() if is_sparse else set(groups.tolist()) >= set(range(len(labels)))
    if in_model and in_file and not is_exact:
        for label in (label for label in found if dates_of(label)):
            message = f"the age band '{label}' has been turned into a date"
            raise input_error(message, location, "format the column as text, and retype it")
        subtotals = _subtotals(in_file, in_model) if has_subtotals else set()
        groups[list(subtotals)] = -1
        in_file = {n: band for n, band in in_file.items() if n not in subtotals}
        for n, band in in_file.items():
            groups[n] = _group_of(found[n], band, axis, labels, in_model, location)
        _require_no_overlap([found[n] for n in in_file], list(in_file.values()), location)
        for label in (label for n, label in enumerate(found) if not ages[n] and groups[n] < 0):
            if any(map(str.isdigit, label)) and label != _ALL_AGES and max(in_file.values())[1] < math.inf:
                raise input_error(f"'{label}' cannot be read as an age band", location, "write it as 0-4, or 85+")
        if not is_sparse:
            _require_cover(list(in_file.values()), labels, in_model, location)
    unused = [other for other, group in zip(found, groups, strict=True) if group < 0]
    for n in sorted(set(range(len(labels))) - set(groups.tolist())):
        if not is_sparse:
            hint = f"its other labels are: {listed(unused)}" if unused else ""
            raise input_error(f"the file has no value for {axis} '{labels[n]}'", location, hint)
        if not in_model and (near := get_close_matches(labels[n], unused, n=1, cutoff=0.8)):
            raise input_error(f"'{axis}' has no label '{near[0]}'", location, suggest(near[0], labels))
    return LabelMatch(found, groups, ages, subtotals)


def _ages_of(found: list[str], is_sparse: bool) -> list[Band | None]:
    named = [label for label in found if band_of(label) and label != _ALL_AGES]
    bands = bands_of(named) or []
    if not is_sparse or (0, 1) in bands:
        bands = _as_lower_ends(bands)
    known = dict(zip(named, bands, strict=True))
    rest = (max((high for _, high in bands if high < math.inf), default=0), math.inf)
    return [rest if folded(label) in _OPEN else known.get(label) for label in found]


def _as_lower_ends(bands: list[Band]) -> list[Band]:
    """The bands, widened where single numbers such as 0, 5, 10 or 0, 1, 5, 10 are lower ends and not single years."""
    lows = sorted(low for low, _ in bands)
    widths = [b - a for a, b in pairwise(lows) if (a, b) != (0, 1)]
    if len(widths) < 2 or min(widths) < 4 or any(1 < high - low < math.inf for low, high in bands):
        return bands
    ends = dict(pairwise([*lows, math.inf]))
    return [(low, ends[low]) for low, _ in bands]


def _subtotals(in_file: dict[int, Band], in_model: list[Band]) -> set[int]:
    """The bands that overlap the finest set which fills the model's, as 65+ does beside 65-69, 70-74 and 75+."""
    chosen: list[int] = []
    for band in in_model:
        paths: dict[float, list[int]] = {band[0]: []}  # the most bands that reach each age
        for n, (low, high) in sorted(in_file.items(), key=lambda item: item[1]):
            if low in paths and high <= band[1] and len(paths[low]) >= len(paths.get(high, [])):
                paths[high] = [*paths[low], n]
        if band[1] not in paths and not (math.isinf(band[1]) and max(paths) >= 85):
            return set()
        chosen += paths[max(paths)]
    return {n for n, band in in_file.items() if n not in chosen and any(overlap(band, in_file[k]) for k in chosen)}


def _group_of(label: str, band: Band, axis: str, labels: Sequence[str], bands: list[Band], location: Location) -> int:
    touched = [n for n, other in enumerate(bands) if overlap(band, other)]
    if touched and not lies_within(band, bands[touched[0]]):
        named = ", ".join(labels[n] for n in touched)
        relation = "is coarser than" if all(lies_within(bands[n], band) for n in touched) else "overlaps"
        hint = f"how it divides is not known: give finer bands, or change the labels of '{axis}'"
        raise input_error(f"the file's age band '{label}' {relation} the model's: {named}", location, hint)
    return touched[0] if touched else -1


def _require_no_overlap(found: list[str], in_file: list[Band], location: Location) -> None:
    for (a, first), (b, second) in pairwise(sorted(zip(in_file, found, strict=True))):
        if overlap(a, b):
            message = f"the file's age bands '{first}' and '{second}' overlap"
            raise input_error(message, location, "keep one set of bands")


def _require_cover(in_file: list[Band], labels: Sequence[str], in_model: list[Band], location: Location) -> None:
    for label, band in zip(labels, in_model, strict=True):
        inside = sorted(other for other in in_file if lies_within(other, band))
        if not inside:
            continue
        is_unbroken = inside[0][0] == band[0] and all(a[1] == b[0] for a, b in pairwise(inside))
        # A table of single years may simply stop at the oldest person.
        reaches_the_end = inside[-1][1] == band[1] or (math.isinf(band[1]) and inside[-1][1] >= 85)
        if not (is_unbroken and reaches_the_end):
            message = f"the file's age bands leave a gap in the model's '{label}'"
            raise input_error(message, location, "add the missing ages")
