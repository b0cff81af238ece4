"""Adds to an error the file and line of the expression that it comes from."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from episcen.errors import InputError, Problem, input_error
from episcen.scenario.yaml.document import Text


@contextmanager
def locating(text: Text, what: str) -> Iterator[None]:
    """Give the block's errors the place of the expression that they come from."""
    try:
        yield
    except InputError as error:
        raise type(error)(*(_located(problem, text, what) for problem in error.problems)) from None
    except RecursionError:
        raise input_error(f"{what} is nested too deeply", text.location, "use fewer levels of definitions") from None


def _located(problem: Problem, text: Text, what: str) -> Problem:
    if problem.location:
        return problem
    word = re.search(r"'([^']+)'", problem.message)
    joint = " in " if problem.message.startswith("unknown") else ", in "
    return replace(problem, message=problem.message + joint + what, location=text.locate(word[1] if word else ""))
