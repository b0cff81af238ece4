"""The kinds of choice. Each turns places on the search's axes into numbers, and into a value for the scenario."""

import datetime
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from episcen.analysis.search.problem import FINE, Point, SearchAxis
from episcen.scenario.yaml.document import Text, Value, from_python, one_line


@dataclass(frozen=True)
class Choice(ABC):
    name: Text  # as --vary would name it

    @property
    def names(self) -> list[str]:
        """Of its numbers."""
        return [str(self.name)]

    @property
    @abstractmethod
    def axes(self) -> list[SearchAxis]: ...

    @abstractmethod
    def numbers(self, places: Point) -> list[float]:
        """Dates are days from the start, and the values of a list of words are their positions."""

    @abstractmethod
    def written(self, places: Point) -> Value:
        """As it goes into the scenario."""

    def texts(self, places: Point) -> list[str]:
        """Each number, as --set would take it."""
        return [one_line(self.written(places))]


@dataclass(frozen=True)
class Range(Choice):
    first: Fraction
    step: Fraction
    axis: SearchAxis
    day_zero: datetime.date | None = None  # if it is of dates

    @property
    def axes(self) -> list[SearchAxis]:
        return [self.axis]

    def numbers(self, places: Point) -> list[float]:
        return [float(self.first + places[0] * self.step)]

    def written(self, places: Point) -> Value:
        (number,) = self.numbers(places)
        if self.day_zero:
            return self.name.like((self.day_zero + datetime.timedelta(number)).isoformat())
        return self.name.like(f"{number:.15g}")


@dataclass(frozen=True)
class OneOf(Choice):
    values: Sequence[Value]
    amounts: Sequence[float] | None  # the values as numbers, in rising order; None if they are not all numbers
    day_zero: datetime.date | None = None

    @property
    def axes(self) -> list[SearchAxis]:
        return [SearchAxis(len(self.values), is_ordered=self.amounts is not None)]

    def numbers(self, places: Point) -> list[float]:
        return [self.amounts[places[0]] if self.amounts else places[0]]

    def written(self, places: Point) -> Value:
        return self.values[places[0]]


@dataclass(frozen=True)
class Shares(Choice):
    """A total shared among groups. Each axis gives a group a part of what it could take of what is left."""

    total: float
    stratum: str
    caps: dict[str, float]  # by label

    @property
    def names(self) -> list[str]:
        return [f"{self.name}[{self.stratum}={label}]" for label in self.caps]

    @property
    def axes(self) -> list[SearchAxis]:
        return [SearchAxis(FINE, is_continuous=True)] * (len(self.caps) - 1)

    def numbers(self, places: Point) -> list[float]:
        caps, left, amounts = list(self.caps.values()), self.total, []
        for n, place in enumerate((*places, FINE - 1)):
            most = min(caps[n], left)
            least = min(max(left - sum(caps[n + 1 :]), 0), most)
            part = place / (FINE - 1)
            amounts.append(min((1 - part) * least + part * most, most))
            left -= amounts[-1]
        return amounts

    def written(self, places: Point) -> Value:
        return from_python({"by": self.stratum, "values": self.numbers(places)}, self.name.location)

    def texts(self, places: Point) -> list[str]:
        return [f"{number:.15g}" for number in self.numbers(places)]


class Choices:
    """All of a search's choices. A point has the places of each in turn."""

    def __init__(self, each: Sequence[Choice]) -> None:
        self.each = list(each)
        self.axes = [axis for choice in each for axis in choice.axes]
        self.names = [name for choice in each for name in choice.names]

    def split(self, point: Point) -> list[tuple[Choice, Point]]:
        places = iter(point)
        return [(choice, tuple(next(places) for _ in choice.axes)) for choice in self.each]

    def numbers(self, point: Point) -> list[float]:
        return [number for choice, places in self.split(point) for number in choice.numbers(places)]

    def texts(self, point: Point) -> list[str]:
        return [text for choice, places in self.split(point) for text in choice.texts(places)]

    def assignments(self, point: Point) -> list[tuple[Text, Value]]:
        return [(choice.name, choice.written(places)) for choice, places in self.split(point)]

    @property
    def middle(self) -> Point:
        return tuple(axis.size // 2 for axis in self.axes)

    def probes(self, choice: Choice, around: Point) -> list[Point]:
        """Points that differ from one in that choice alone: at its ends and its middle, or at each of its words."""
        first = sum(len(earlier.axes) for earlier in self.each[: self.each.index(choice)])
        count, size = len(choice.axes), choice.axes[0].size
        places = sorted({0, size // 2, size - 1}) if choice.axes[0].is_ordered else range(size)
        return [(*around[:first], *[place] * count, *around[first + count :]) for place in places]
