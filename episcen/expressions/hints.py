"""Our way to write what users bring from R, Python, C and spreadsheets."""

from collections.abc import Sequence

from episcen.expressions.time_units import DAYS_IN

_CHOICE = "a condition is 1 or 0: for a if t < 30 and else b, write (t < 30) * a + (t >= 30) * b"
_REMAINDER = "for a remainder, write mod(t, 365)"
_QUOTIENT = "to divide and round down, write floor(t / 7)"
_MATRIX = "for a contact matrix times the share infected, write mix(contacts, I)"
_A_YEAR = "rates are per day: for 0.02 a year, write 0.02 / (1 year)"

_SYMBOLS = {
    **dict.fromkeys(("@", "%*%"), _MATRIX),
    ",": "write decimals with a point, and no thousands separator",
    **dict.fromkeys(("=", "==="), "compare with =="),
    "%": "write a share as a decimal: 0.05",
    **dict.fromkeys(("%%", "mod"), _REMAINDER),
    **dict.fromkeys(("//", "%/%", "div"), _QUOTIENT),
    **dict.fromkeys(("&", "&&", "AND"), "write 'and'"),
    **dict.fromkeys(("|", "||", "OR"), "write 'or'"),
    "!": "write 'not'",
    **dict.fromkeys(("<>", "~=", "≠"), "write != for 'is not equal to'"),
    **dict.fromkeys(("=<", "≤"), "write <="),
    **dict.fromkeys(("=>", "≥"), "write >="),
    **dict.fromkeys(("?", "if"), _CHOICE),
    **dict.fromkeys(("in", "%in%", "between"), "for a range, write 30 <= t < 60"),
    **dict.fromkeys(("×", "·"), "multiply with *"),
    "÷": "divide with /",
    **dict.fromkeys(("−", "–"), "use the keyboard's minus sign, -"),
    "per": _A_YEAR,
}
_OTHER_UNITS = ("h", "hour", "d", "w", "wk", "fortnight", "mo", "mth", "quarter", "y", "yr", "decade", *DAYS_IN)
_FUNCTIONS = {
    **dict.fromkeys(("if", "ifelse", "if_else", "iif", "where", "case_when", "piecewise"), _CHOICE),
    **dict.fromkeys(("step", "heaviside"), "a condition is 1 or 0: write (t >= 30)"),
    **dict.fromkeys(("fmod", "rem", "remainder", "modulo"), _REMAINDER),
    **dict.fromkeys(("pow", "power"), "write a ^ b"),
    "ln": "log(x) is the natural logarithm",
    "log10": "write log(x) / log(10)",
    "log2": "write log(x) / log(2)",
    "round": "write floor(x + 0.5)",
    **dict.fromkeys(("ceil", "ceiling"), "write -floor(-x)"),
    **dict.fromkeys(("int", "trunc"), "floor(x) rounds down"),
    **dict.fromkeys(("pmin", "fmin", "minimum"), "write min(a, b)"),
    **dict.fromkeys(("pmax", "fmax", "maximum"), "write max(a, b)"),
    **dict.fromkeys(("clip", "clamp"), "write min(max(x, low), high)"),
    **dict.fromkeys(("expit", "plogis", "logistic"), "write sigmoid(x)"),
    "cumsum": "cumulative(x) adds up the days before",
    **dict.fromkeys(("lag", "shift"), "in an output, write delay(x, 7)"),
    **dict.fromkeys(("rollsum", "rollmean"), "rolling(x, 7) is the sum over the last 7 days"),
    **dict.fromkeys(("mean", "average"), "in a metric, the mean over the run is total(x) / days(t >= 0)"),
}


def hint_for_token(tokens: Sequence[str], position: int) -> str:
    """What to write in place of the token at which an expression stopped making sense; empty if nothing is known.

    The last of `tokens` is empty, and marks the end.
    """
    found = tokens[position]
    before = tokens[position - 1] if position else ""
    after = tokens[position + 1] if found else ""
    if "if" in tokens and ("else" in tokens or "then" in tokens):
        return _CHOICE
    # A symbol that we lack is read as several tokens, and the fault may be met at its first or its second.
    for symbol in ("".join(tokens[position : position + 3]), found + after, before + found):
        if symbol in _SYMBOLS and symbol != found and found and not symbol.isalpha():
            return _SYMBOLS[symbol]
    if found == "%" and (after[:1].isalnum() or after == "(") and after not in ("of", "and", "or"):
        return _REMAINDER
    if found in DAYS_IN and after != "(":
        return f"a unit follows a plain number; otherwise multiply, as in n * (1 {found.removesuffix('s')})"
    if before[:1].isdigit() and found.casefold().removesuffix("s") in _OTHER_UNITS:
        return "the units of time are days, weeks, months and years; to multiply, write *"
    return _SYMBOLS.get(found, "")


def hint_for_function(name: str) -> str:
    """What to write in place of a function that we lack; empty if nothing is known."""
    library, _, function = name.rpartition(".")
    return _FUNCTIONS.get(function.casefold(), f"write {function}(…), with no '{library}.'" if library else "")


def hint_for_name(name: str) -> str:
    """What to write in place of an unknown name that is a unit of time; empty for any other."""
    if name not in DAYS_IN:
        return ""
    return f"a unit follows a number, as in 2 weeks or 0.02 / (1 {name.removesuffix('s')}); the time in days is t"
