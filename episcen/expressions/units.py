"""What a value is, as far as its expression tells: a count of people, a weight, or one number repeated over groups.

This is what lets `I / N` be refused as an output, and an age range as a number of people.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from episcen.errors import InputError, Problem
from episcen.expressions.graph import Input

COUNTS = Input.STATE | Input.MOVED | Input.CUMULATIVE  # the inputs that count people


@dataclass(frozen=True)
class Repeat:
    """One value stands in several groups of an axis, as an age range's does. That is wrong for a number of people."""

    problem: Problem
    axis: str
    could_be_share: bool  # it is at most 1, and may then be right in every group
    can_be_added: bool  # over that axis


@dataclass(frozen=True)
class Borrowed:
    """An axis that a value has only because an intervention changes it by that stratum."""

    problem: Problem
    axis: str
    is_only_scaled: bool  # so each group's value is the whole total, times that group's factor


@dataclass(frozen=True)
class Units:
    """What is known of a value's units. The default is that of a plain number; `operations` has the rules."""

    # Along each axis, the power of the counts of people in it: 1 for H, 0 for I / N or 1 - p, and NaN where its terms
    # disagree. It can be added along an axis with 1, or with no entry, as a plain parameter has.
    powers: Mapping[str, float] = field(default_factory=dict)
    degree: float = 0.0  # the same power over all strata, so that a sum keeps it; of several terms, the highest
    pooled: frozenset[str] = frozenset()  # strata over which the state was added on the way
    repeats: tuple[Repeat, ...] = ()
    borrowed: tuple[Borrowed, ...] = ()
    # The power of each parameter by group that it is a product of, by name and axis; of several terms, the lowest.
    factors: Mapping[tuple[str, str], float] = field(default_factory=dict)
    limits: frozenset[tuple[str, str]] = frozenset()  # such parameters that are set against a count, as in beds - H

    def as_people(self, axes: Iterable[str]) -> "Units":
        repeats = tuple(replace(repeat, could_be_share=False, can_be_added=False) for repeat in self.repeats)
        return replace(self, powers=dict.fromkeys(axes, 1.0), degree=1.0, repeats=repeats)

    def along(self, axes: Sequence[str]) -> "Units":
        """These units, with what is known of other axes forgotten."""
        powers = {axis: power for axis, power in self.powers.items() if axis in axes}
        borrowed = tuple(one for one in self.borrowed if one.axis in axes)
        factors = {(name, axis): power for (name, axis), power in self.factors.items() if axis in axes}
        limits = frozenset((name, axis) for name, axis in self.limits if axis in axes)
        return replace(self, powers=powers, borrowed=borrowed, factors=factors, limits=limits)

    def require_addable(self, axes: Sequence[str]) -> None:
        """Raise an error if a sum over these axes would count a repeated total several times."""
        repeated = [repeat for repeat in self.repeats if not repeat.can_be_added]
        marks: list[Repeat | Borrowed] = [*repeated, *self.borrowed]
        if problems := [mark.problem for mark in marks if mark.axis in axes]:
            raise InputError(*problems)
