"""The values of one model task as quantiles, samples and so on, within the hub's limits."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from episcen.errors import Diagnostics, input_error
from episcen.expressions.graph import Floats
from episcen.reporting.exports.hub.tasks import OutputType, as_text

Cells = dict[str, str]  # a row of the file; a column that is left out is NA


@dataclass(frozen=True)
class Prediction:
    """Each replicate's value for one combination of the hub's task columns."""

    cells: Cells
    values: Floats
    title: str


def can_give(kind: OutputType) -> bool:
    if kind.name == "cdf":
        return all(one.removeprefix("-").replace(".", "", 1).isdecimal() for one in kind.ids)
    return kind.name in ("quantile", "sample", "median", "mean")


class OutputRows:
    """Makes rows. The numbers of its samples are unique within the file."""

    def __init__(self, of_period: Sequence[str], diagnostics: Diagnostics) -> None:
        self.of_period, self.diagnostics = of_period, diagnostics
        self._samples = 0

    def of(self, kind: OutputType, predictions: Sequence[Prediction]) -> Iterator[Cells]:
        if kind.name == "sample":
            yield from self._sample_rows(kind, predictions)
            return
        for one in predictions:
            if kind.name == "quantile":
                values = np.quantile(one.values, list(map(float, kind.ids)))
            elif kind.name == "cdf":
                values = (one.values <= np.array(kind.ids, dtype=float)[:, None]).mean(axis=1)
            else:
                values = np.array([np.mean(one.values) if kind.name == "mean" else np.median(one.values)])
            yield from self._rows(kind, one, kind.ids if kind.name in ("quantile", "cdf") else [""], values)

    def _sample_rows(self, kind: OutputType, predictions: Sequence[Prediction]) -> Iterator[Cells]:
        shortest = min(predictions, key=lambda one: len(one.values))
        fewest, most = kind.counts
        if (count := min(most, len(shortest.values))) < max(fewest, 1):
            message = f"the hub needs {fewest} samples, and {shortest.title} has {len(shortest.values)}"
            hint = f"use --replicates {fewest} or --particles {fewest}; the model must have something random in it"
            raise input_error(message, hint=hint)
        compound = kind.compound or [column for column in shortest.cells if column not in self.of_period]
        groups: dict[tuple[str | None, ...], list[Prediction]] = {}
        for one in predictions:
            groups.setdefault(tuple(map(one.cells.get, compound)), []).append(one)
        self._require_alike(list(groups.values()), compound)
        for group in groups.values():
            ids = kind.ids[:count] or [str(self._samples + n + 1) for n in range(count)]
            self._samples += count
            if len(ids[-1]) > kind.longest_id:
                message = f"the hub's sample ids have {kind.longest_id} characters, too few for {ids[-1]} samples"
                raise input_error(message, hint="export fewer series, or use --type quantile")
            for one in group:
                # Evenly spaced, since neighbouring particles often have one ancestor.
                yield from self._rows(kind, one, ids, one.values[np.arange(count) * len(one.values) // count])

    def _require_alike(self, groups: list[list[Prediction]], compound: Sequence[str]) -> None:
        has_horizon = any(column in compound for column in self.of_period)
        fixed = {*compound, *(self.of_period if has_horizon else ())}
        covered = [
            {frozenset(cell for cell in one.cells.items() if cell[0] not in fixed) for one in group} for group in groups
        ]
        for group, own in zip(groups, covered, strict=True):
            if own != covered[0]:
                message = f"samples must all cover the same horizons and groups: {group[0].title} differs"
                hint = "forecast each with the same --as-of and --ahead, or use --type quantile"
                raise input_error(f"{message} from {groups[0][0].title}", hint=hint)

    def _rows(self, kind: OutputType, one: Prediction, ids: Sequence[str], values: Floats) -> Iterator[Cells]:
        low, high = kind.bounds
        if kind.is_integer:
            values, low, high = np.round(values), float(np.ceil(low)), float(np.floor(high))
        kept = values.clip(low, high) + 0.0  # and -0.0 becomes 0.0
        if not np.allclose(kept, values, rtol=0, atol=1e-6):
            limits = f"the hub takes values from {low:g} to {high:g}"
            if not low <= (middle := np.median(values)) <= high:
                hint = "is it in the hub's units? If not, make an output that is"
                raise input_error(f"{limits}, and {one.title} is about {middle:.4g}", hint=hint)
            self.diagnostics.warn(f"{limits}, so the tail of {one.title} is cut off there")
        for own_id, value in zip(ids, kept.tolist(), strict=True):
            text = str(int(value)) if kind.is_integer else as_text(value)
            named = {"output_type_id": own_id} if own_id else {}
            yield one.cells | {"output_type": kind.name, **named, "value": text}
