"""What a backtest is asked to do."""

import datetime
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from episcen.errors import Location, input_error
from episcen.scenario.sweep_axes import read_axis
from episcen.scenario.yaml.document import Text, from_python

AsOf = datetime.date | str | int
FileName = str | os.PathLike[str]


@dataclass(frozen=True)
class BacktestOptions:
    as_of: str  # FROM:TO:STEP, or dates or days with commas between them
    ahead: int | None = None
    particles: int | None = None
    locations: Text | None = None  # a file with a row for each
    by: str | None = None  # the data's column of locations
    only: Sequence[str] = ()
    skip: Sequence[str] = ()
    truth: Text | None = None

    @classmethod
    def of(
        cls,
        as_of: AsOf | Iterable[AsOf],
        ahead: int | None,
        particles: int | None,
        locations: FileName | None,
        by: str | None,
        only: Sequence[str],
        skip: Sequence[str],
        truth: FileName | None,
    ) -> "BacktestOptions":
        """From the arguments of the command, or of the Python interface."""
        dates = [as_of] if isinstance(as_of, AsOf) else list(as_of)
        written = ",".join(str(from_python(date, Location("--as-of"))) for date in dates)
        files = _file("--locations", locations), _file("--truth", truth)
        return cls(written, ahead, particles, files[0], by, _codes(only), _codes(skip), files[1])

    @property
    def dates(self) -> list[str]:
        """Each as-of date or day, as it would be typed."""
        location = Location(f"--as-of {self.as_of}")
        if not all(parts := [part.strip() for part in self.as_of.split(",")]):
            raise input_error("an as-of date is missing", location, "write FROM:TO:STEP, as 2026-01-03:2026-03-28:7")
        name = Text.at("--as-of", location)
        return [str(value) for part in parts for value in read_axis(name, name.like(part)).values]

    @property
    def as_typed(self) -> list[str]:
        """The command's options."""
        single = {"--as-of": self.as_of, "--ahead": self.ahead, "--particles": self.particles, "--by": self.by}
        pairs = [*single.items(), ("--locations", self.locations), ("--truth", self.truth)]
        pairs += [*(("--only", code) for code in self.only), *(("--skip", code) for code in self.skip)]
        return [word for flag, value in pairs if value for word in (flag, str(value))]


def _file(flag: str, name: FileName | None) -> Text | None:
    return None if name is None else Text.at(os.fspath(name), Location(f"{flag} {os.fspath(name)}"), os.getcwd())


def _codes(codes: Sequence[str]) -> list[str]:
    return [codes] if isinstance(codes, str) else [str(code) for code in codes]
