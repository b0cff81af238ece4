"""A model's strata, and the labels that name their groups."""

import itertools
from collections.abc import Iterable, Mapping, Sequence

from episcen.errors import InputError, Location, input_error, suggest
from episcen.inputs.age_bands import band_of, bands_of, lies_within, overlap

PARTNER = "'"  # "age'" is a contact matrix's columns


class Strata:
    """A model's strata, each with the labels of its groups.

    Arrays have one axis for each stratum that they vary by, always in the declared order. `broken` names the strata
    whose faults are already reported, so that using one raises no second message.
    """

    def __init__(self, labels: Mapping[str, Sequence[str]], broken: Iterable[str] = ()) -> None:
        self.labels = {str(name): [str(label) for label in given] for name, given in labels.items()}
        self.names = tuple(self.labels)
        self._broken = set(broken)
        self._positions = {name: {label: n for n, label in enumerate(given)} for name, given in labels.items()}

    def require(self, name: str, location: Location | None = None) -> str:
        """The name, if there is such a stratum; otherwise an error."""
        if name in self._broken:
            raise InputError
        if name not in self.labels:
            raise input_error(f"unknown stratum '{name}'", location, suggest(name, self.names))
        return str(name)

    def ordered(self, axes: Iterable[str]) -> tuple[str, ...]:
        """The distinct axes in array order: as declared, with a contact matrix's columns last."""
        return tuple(sorted(set(axes), key=lambda axis: (is_partner(axis), self.names.index(own(axis)))))

    def shape(self, axes: Iterable[str]) -> tuple[int, ...]:
        return tuple(len(self.labels[own(axis)]) for axis in axes)

    def cell_names(self, axes: Sequence[str]) -> list[str]:
        """A name such as "age=65+;risk=high" for each combination of labels, in array order."""
        parts = [[f"{axis}={label}" for label in self.labels[own(axis)]] for axis in axes]
        return [";".join(cell) for cell in itertools.product(*parts)] if axes else ["all"]

    def select(self, name: str, label: str, location: Location | None = None) -> list[int]:
        """The positions of the groups that a label stands for: itself, or the whole bands that an age range covers."""
        labels = self.labels[self.require(name, location)]
        if label in self._positions[name]:
            return [self._positions[name][label]]
        wanted, bands = band_of(label), bands_of(labels)
        if wanted and bands:
            if bands != list(map(band_of, labels)) and wanted[1] - 1 in {high for _, high in bands}:
                wanted = (wanted[0], wanted[1] - 1)
            touched = [n for n, band in enumerate(bands) if overlap(band, wanted)]
            for n in touched:
                if not lies_within(bands[n], wanted):
                    hint = f"a range must cover whole bands of: {', '.join(labels)}"
                    raise input_error(f"'{label}' cuts through the band '{labels[n]}' of '{name}'", location, hint)
            if touched:
                return touched
        raise input_error(f"'{name}' has no label '{label}'", location, suggest(label, labels))


def is_partner(axis: str) -> bool:
    """Whether the axis is a contact matrix's columns: the groups of the people who are contacted."""
    return axis.endswith(PARTNER)


def own(axis: str) -> str:
    """The stratum that an axis belongs to: age, for both age and age'."""
    return axis.rstrip(PARTNER)
