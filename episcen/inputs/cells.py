"""Numbers and dates, however a table spells them."""

import datetime
import re
import unicodedata
from functools import lru_cache

from episcen.inputs.grids import Exact
from episcen.inputs.workbooks import Uncalculated

_MISSING = {"", *"na n/a n.a. #n/a nan null none nd n.d. - -- – — . .. ... … :".split()}  # noqa: SIM905
_TO_ASCII = str.maketrans("０１２３４５６７８９．，％－−", "0123456789.,%--")
_FIGURES = re.compile(r"[-+]?[0-9.,]*[0-9][0-9.,]*([eE][-+]?[0-9]{1,3})?%?")
_STYLES = {
    style: re.compile(
        rf"[-+]?([0-9]*|[1-9][0-9]{{0,2}}({group}[0-9]{{2,3}})*{group}[0-9]{{3}})({mark}[0-9]*)?([eE][-+]?[0-9]+)?%?"
    )
    for style, mark, group in (("point", r"\.", ","), ("comma", ",", r"\."))
}
# The first letters of each month in English, Spanish, French and German.
_MONTHS = (
    "jan|ene",
    "feb|fev",
    "mar|mrz",
    "apr|abr|avr",
    "ma[yi]",
    "jun|juin",
    "jul|juil",
    "aug|ago|aou",
    "sep|set",
    "o[ck]t",
    "nov",
    "de[cz]|dic",
)
_CLOCK = re.compile(
    r"[T ,]+[0-9]{1,2}:[0-9]{2}(:[0-9]{2}(\.[0-9]+)?)? ?([ap]m)? ?(z|utc|[-+][0-9:]{2,5})?$", re.IGNORECASE
)
_ORDERS = ("day_first", "month_first")
_YEAR_FIRST = re.compile(r"([0-9]{4})[-/.]([0-9]{1,2})[-/.]([0-9]{1,2})")
_RUN_TOGETHER = re.compile(r"(20[0-9]{2})([01][0-9])([0-3][0-9])")
_YEAR_LAST = re.compile(r"([0-9]{1,2})([-/.]) ?([0-9]{1,2})\2 ?([0-9]{4}|[0-9]{2})")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]* ")


@lru_cache(maxsize=1 << 16)
def folded(name: str) -> str:
    """A name with its letter case, accents and spacing taken out."""
    letters = "".join(
        sign for sign in unicodedata.normalize("NFKD", name.casefold()) if not unicodedata.combining(sign)
    )
    return " ".join(re.sub(r"[_.\-/]", " ", letters).split())


def is_missing(cell: str) -> bool:
    return cell.casefold() in _MISSING


def _unspaced(cell: str) -> str:
    """Without the spaces or apostrophes that part thousands."""
    return re.sub(r"(?<=[0-9])[ '’](?=[0-9]{3}\b)| (?=%)", "", cell.translate(_TO_ASCII))


def is_evidence_for_counts(cell: str, doubtful: str) -> bool:
    """Whether a cell of another column can settle a count such as 570.100, which a share of 81.6 cannot."""
    style = "point" if "." in doubtful else "comma"
    return list(readings_of(cell)) != [style] or bool(re.search(r"[.,][0-9]{3}$", cell))


def readings_of(cell: str) -> dict[str, float]:
    """Its value with each decimal mark that can make a number of it."""
    if cell.isdecimal():
        return dict.fromkeys(_STYLES, float(cell))
    if isinstance(cell, Uncalculated):
        return dict.fromkeys(_STYLES, float("nan"))  # so that its column still counts as one of numbers
    text = _unspaced(cell)
    if not _FIGURES.fullmatch(text):
        return {}
    if isinstance(cell, Exact):
        return dict.fromkeys(_STYLES, float(text))
    plain = {"point": text.replace(",", ""), "comma": text.replace(".", "").replace(",", ".")}
    scale = 100 if text.endswith("%") else 1
    return {
        style: float(plain[style].rstrip("%")) / scale for style, pattern in _STYLES.items() if pattern.fullmatch(text)
    }


def dates_of(cell: str) -> dict[str, datetime.date]:
    """Its date with each order of day and month that can make one of it."""
    text = _WEEKDAY.sub("", _CLOCK.sub("", cell).casefold())
    if week := re.fullmatch(r"([0-9]{4})-?w([0-9]{1,2})", text):
        try:
            return dict.fromkeys(_ORDERS, datetime.date.fromisocalendar(int(week[1]), int(week[2]), 1))
        except ValueError:
            return {}
    if parts := _YEAR_FIRST.fullmatch(text) or _RUN_TOGETHER.fullmatch(text):
        day_first = month_first = parts.groups()
    elif parts := _YEAR_LAST.fullmatch(text):
        first, mark, second, year = parts.groups()
        day_first = (year, second, first)
        month_first = day_first if mark == "." else (year, first, second)  # nobody puts it first between points
    elif named := _with_month_name(text):
        day_first = month_first = named
    else:
        return {}
    dates = (_date(*map(int, fields)) for fields in (day_first, month_first))
    return {order: date for order, date in zip(_ORDERS, dates, strict=True) if date}


def _with_month_name(text: str) -> tuple[str, str, str] | None:
    if not text[-1:].isdigit() or len(text) > 40:
        return None
    words = re.findall(r"[0-9]+|[a-z]+", folded(text))
    numbers = [word for word in words if word.isdigit()]
    names = [word for word in words if not word.isdigit() and word not in ("de", "of", "st", "nd", "rd", "th", "er")]
    if len(numbers) != 2 or len(names) != 1:
        return None
    year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
    return next(((year, str(n), day) for n, month in enumerate(_MONTHS, 1) if re.match(month, names[0])), None)


def _date(year: int, month: int, day: int) -> datetime.date | None:
    if year < 100:
        year += 2000 if year < 69 else 1900
    try:
        return datetime.date(year, month, day)
    except (ValueError, OverflowError):
        return None
