"""Expressions, from text to a tree. Nothing is ever passed to `eval`."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from episcen import limits
from episcen.errors import input_error
from episcen.expressions.hints import hint_for_token
from episcen.expressions.time_units import DAYS_IN, in_days


@dataclass(frozen=True)
class Number:
    value: float


@dataclass(frozen=True)
class Date:
    """What has the shape of a date. It may yet be a subtraction, as 1000-1-2 is."""

    text: str
    subtracted: float | None = None  # what it then stands for; None where it would not be one term


@dataclass(frozen=True)
class Name:
    name: str  # "resolution.H" names a split's branch


@dataclass(frozen=True)
class Operation:
    """Operands of one precedence, from left to right; or a prefix operator and its one operand."""

    operators: tuple[str, ...]
    operands: tuple["Tree", ...]


@dataclass(frozen=True)
class Call:
    function: str
    arguments: tuple["Tree", ...]
    keywords: tuple[tuple[str, tuple[str, ...]], ...] = ()


@dataclass(frozen=True)
class Selection:
    """Some groups of a value, as in H[age="65+"]. `labels` holds each stratum with its chosen labels."""

    operand: "Tree"
    labels: tuple[tuple[str, tuple[str, ...]], ...]


Tree = Number | Date | Name | Operation | Call | Selection

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
QUANTIFIERS = ("any", "all")
# Operators from the loosest to the tightest. Signs and powers bind more tightly still.
_PRECEDENCE = (("or",), ("and",), ("not",), COMPARISONS, ("+", "-"), ("*", "/"))
_TOKEN = re.compile(
    r"""\s*(?:
      (?P<date>[0-9]{4}-[0-9]{1,2}-[0-9]{1,2}(?![0-9.]))
    | (?P<other_date>[0-9]{1,2}[-/.][0-9]{1,2}[-/.](?:19|20)[0-9]{2}\b|(?:19|20)[0-9]{2}/[01][0-9]/[0-3][0-9]\b)
    | (?P<number>(?:[0-9]+(?:_[0-9]+)*\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    | (?P<name>[^\W\d]\w*(?:\.[^\W\d]\w*)?)
    | (?P<label>"[^"]*"|'[^']*')
    | (?P<symbol>\*\*|[<>=!]=|\S)
    )""",
    re.VERBOSE,
)


@lru_cache(maxsize=4096)
def parse(text: str) -> Tree:
    """The tree of an expression. A fault raises an InputError that has no location yet."""
    return _Parser(str(text)).whole()


def names_in(tree: Tree) -> Iterator[str]:
    """The names in a tree, from left to right."""
    match tree:
        case Name(name):
            yield name
        case Selection(operand):
            yield from names_in(operand)
        case Operation(_, parts) | Call(_, parts):
            for part in parts:
                yield from names_in(part)


def is_condition(tree: Tree) -> bool:
    """Whether the tree gives true or false, and not a number."""
    if isinstance(tree, Call):
        return tree.function in QUANTIFIERS
    return isinstance(tree, Operation) and tree.operators[0] in (*COMPARISONS, "and", "or", "not")


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = " ".join(text.split())
        matches = list(_TOKEN.finditer(self.text))
        limits.require_within(len(matches), limits.EXPRESSION_TOKENS, "parts in one expression")
        self.tokens = [*(match.group().strip() for match in matches), ""]
        self.kinds = [*(match.lastgroup for match in matches), "end"]  # each token's group in _TOKEN
        self.position = 0
        self.depth = 0

    def whole(self) -> Tree:
        tree = self._operation(0)
        self._expect("")
        return tree

    def _peek(self, ahead: int = 0) -> str:
        return self.tokens[min(self.position + ahead, len(self.tokens) - 1)]

    def _take(self) -> str:
        self.position += 1
        return self.tokens[self.position - 1]

    def _accept(self, *symbols: str) -> bool:
        return self._peek() in symbols and bool(self._take())

    def _expect(self, symbol: str) -> None:
        if self._peek() != symbol:
            kind, found = self.kinds[self.position], self._peek()
            if kind == "end":
                raise input_error(f"a '{symbol}' is missing in '{self._short()}'")
            juxtaposed = kind in ("name", "number") or found == "("
            hint = self._hint() or ("is an operator such as * missing before it?" if juxtaposed else "")
            raise input_error(f"unexpected '{found}' in '{self._short()}'", hint=hint)
        self.position += bool(symbol)

    def _hint(self) -> str:
        return hint_for_token(self.tokens, self.position)

    def _short(self) -> str:
        return self.text if len(self.text) <= 60 else f"{self.text[:57]}..."

    def _nested(self, precedence: int) -> Tree:
        self.depth += 1
        limits.require_within(self.depth, limits.EXPRESSION_DEPTH, "levels of nesting in one expression")
        tree = self._operation(precedence)
        self.depth -= 1
        return tree

    def _operation(self, precedence: int) -> Tree:
        if precedence == len(_PRECEDENCE):
            return self._signed()
        if _PRECEDENCE[precedence] == ("not",):
            return (
                Operation(("not",), (self._nested(precedence),))
                if self._accept("not")
                else self._operation(precedence + 1)
            )
        operators, operands = [], [self._operation(precedence + 1)]
        while self._peek() in _PRECEDENCE[precedence]:
            operators.append(self._take())
            operands.append(self._operation(precedence + 1))
        return Operation(tuple(operators), tuple(operands)) if operators else operands[0]

    def _signed(self) -> Tree:
        """A value with its sign, selection and power. -x^2 is -(x^2), and 2^3^2 is 2^(3^2)."""
        if self._peek() in ("-", "+"):
            sign, operand = self._take(), self._nested(len(_PRECEDENCE))
            return Operation(("*",), (Number(-1.0), operand)) if sign == "-" else operand
        base = self._atom()
        if self._accept("["):
            labels = [self._keyword()]
            while self._accept(","):
                labels.append(self._keyword())
            self._expect("]")
            base = Selection(base, tuple(labels))
        return Operation(("^",), (base, self._nested(len(_PRECEDENCE)))) if self._accept("^", "**") else base

    def _atom(self) -> Tree:
        kind, token = self.kinds[self.position], self._peek()
        if kind == "other_date":
            raise input_error(f"'{token}' looks like a date", hint="write it as year-month-day: 2026-03-01")
        if kind == "number":
            return self._number()
        if kind == "date":
            return self._date()
        if kind == "name" and token not in ("and", "or", "not"):
            self._take()
            return self._call(token) if self._accept("(") else Name(token)
        if self._accept("("):
            tree = self._nested(0)
            self._expect(")")
            return tree
        where = "at the end of" if kind == "end" else f"before '{token}' in"
        raise input_error(f"a number or a name is missing {where} '{self._short()}'", hint=self._hint())

    def _number(self) -> Number:
        """A number, in days if a unit of time follows it. So 1 / 2 weeks is 1 / 14."""
        is_divisor = self.tokens[self.position - 1] == "/" and self.kinds[self.position - 2] == "number"
        written = self._take()
        if self._peek() not in DAYS_IN or self._peek(1) == "(":
            return Number(float(written))
        unit = self._take()
        if is_divisor and float(written) != 1 and not unit.endswith("s"):
            hint = f"for a part of a {unit}, write a decimal, as in 0.5 {unit}s; for a rate, 1 / ({written} {unit}s)"
            raise input_error(f"'{self._short()}' may be a length of time or a rate", hint=hint)
        return Number(in_days(float(written), unit))

    def _date(self) -> Date:
        before = self.tokens[: self.position]
        text, signs = self._take(), []
        while before and before[-1] in ("+", "-"):
            signs.append(before.pop())
        if len(signs) > 1 or {self._peek(), *before[-1:]} & {"*", "/", "^", "**"}:
            return Date(text)
        first, *others = map(int, text.split("-"))
        return Date(text, first + sum(others) if signs == ["-"] else first - sum(others))

    def _call(self, function: str) -> Call:
        arguments, keywords = [], []
        while self._peek() != ")":
            if self._peek(1) == "=":
                keywords.append(self._keyword())
            else:
                arguments.append(self._nested(0))
            if not self._accept(","):
                break
        self._expect(")")
        return Call(function, tuple(arguments), tuple(keywords))

    def _keyword(self) -> tuple[str, tuple[str, ...]]:
        """name=label, or name=[label, label]."""
        if self.kinds[self.position] != "name" or self._peek(1) != "=":
            raise input_error(f"a stratum's name is missing in '{self._short()}'", hint='write H[age="65+"]')
        name = self._take()
        self._expect("=")
        closing = {"[": "]", "(": ")"}.get(self._peek())
        if not closing:
            return name, (self._label(),)
        self._take()
        labels = [self._label()]
        while self._accept(","):
            labels.append(self._label())
        self._expect(closing)
        return name, tuple(labels)

    def _label(self) -> str:
        kind = self.kinds[self.position]
        if kind not in ("label", "name", "number") or self._peek(1) not in (",", "]", ")", ""):
            raise input_error(f"a label needs quotes in '{self._short()}'", hint='write H[age="65+"]')
        return self._take()[1:-1] if kind == "label" else self._take()
