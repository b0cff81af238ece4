"""Problems with a user's input: where they are, and what to do about them."""

import difflib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

_MOST_PROBLEMS = 50


@dataclass(frozen=True)
class Location:
    """A line of a file, or a command-line option, which has no line."""

    source: str
    line: int | None = None
    text: str = ""

    def __str__(self) -> str:
        return self.source if self.line is None else f"{self.source}:{self.line}"


@dataclass(frozen=True)
class Problem:
    """An error or a warning."""

    message: str
    location: Location | None = None
    hint: str = ""

    def render(self, severity: str = "error") -> str:
        lines = [f"{severity}: {self.message}"]
        if self.location:
            lines.append(f"  --> {self.location}")
            if self.location.line is not None and self.location.text:
                text = self.location.text.rstrip()
                lines.append(f"  {self.location.line:>3} | {text if len(text) <= 200 else text[:200] + '...'}")
        if self.hint:
            lines.append(f"  {self.hint}")
        return "\n".join(lines)


class InputError(Exception):
    """Something that the user can mend. With no problems, it follows from one that is already reported."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n\n".join(problem.render() for problem in self.problems)


class RunError(Exception):
    """A failure that is not the input's fault, such as a cluster that cannot be reached."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.problem = problem

    def __str__(self) -> str:
        return self.problem.render()


def input_error(message: str, location: Location | None = None, hint: str = "") -> InputError:
    """An error for the caller to raise: what is wrong, where it is written, and what the user should do."""
    return InputError(Problem(message, location, hint))


def require_one_of(option: str, value: str | None, choices: Sequence[str]) -> None:
    """Refuse an argument of the Python interface that is neither None nor one of the choices."""
    if value is not None and value not in choices:
        raise input_error(f"'{value}' is not a choice for `{option}`", hint=suggest(str(value), choices))


def listed(names: Sequence[str], most: int = 6) -> str:
    """The names with commas, cut short after `most`."""
    return ", ".join(names[:most]) + (", ..." if len(names) > most else "")


def suggest(name: str, known: Iterable[str]) -> str:
    """A hint for an unknown name: the nearest known one, or else a list of them."""
    names = [str(candidate) for candidate in known]
    folded = {candidate.casefold(): candidate for candidate in reversed(names)}
    nearest = difflib.get_close_matches(name.casefold(), folded, n=1, cutoff=0.6)
    if nearest:
        return f"did you mean '{folded[nearest[0]]}'?"
    if not names:
        return "none is defined"
    return f"choose from: {listed(names, 20)}"


class Diagnostics:
    """Gathers problems, so that all of a file's are told at once."""

    def __init__(self) -> None:
        self.errors: list[Problem] = []
        self.warnings: list[Problem] = []
        self.faults_met = 0  # errors so far, counting those that repeat or follow from another

    def error(self, message: str, location: Location | None = None, hint: str = "") -> None:
        self.faults_met += 1
        self._add(self.errors, Problem(message, location, hint))

    def warn(self, message: str, location: Location | None = None, hint: str = "") -> None:
        self._add(self.warnings, Problem(message, location, hint))

    @contextmanager
    def gathering(self, location: Location | None = None) -> Iterator[None]:
        """Note the block's error, at `location` if it has none of its own, and carry on after the block."""
        try:
            yield
        except InputError as error:
            self.faults_met += 1
            for problem in error.problems:
                self._add(self.errors, replace(problem, location=problem.location or location))

    def raise_errors(self) -> None:
        if self.errors:
            raise InputError(*sorted(self.errors, key=_position))

    @staticmethod
    def _add(problems: list[Problem], problem: Problem) -> None:
        if len(problems) < _MOST_PROBLEMS and problem not in problems:
            problems.append(problem)


def _position(problem: Problem) -> tuple[str, int]:
    return (problem.location.source, problem.location.line or 0) if problem.location else ("", 0)
