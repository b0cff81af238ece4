"""Reads numbers and names from cells, however a table spells them."""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache

from episcen.inputs.tables.file_formats import Exact
from episcen.inputs.tables.workbooks import Uncalculated

_MISSING = {"", *"na n/a n.a. #n/a nan null none nd n.d. - -- – — . .. ... … :".split()}  # noqa: SIM905
_TO_ASCII = str.maketrans("０１２３４５６７８９．，％－−", "0123456789.,%--")
_FIGURES = re.compile(r"[-+]?[0-9.,]*[0-9][0-9.,]*([eE][-+]?[0-9]{1,3})?%?")
_STYLES = {
    style: re.compile(
        rf"[-+]?([0-9]*|[1-9][0-9]{{0,2}}({group}[0-9]{{2,3}})*{group}[0-9]{{3}})({mark}[0-9]*)?([eE][-+]?[0-9]+)?%?"
    )
    for style, mark, group in (("point", r"\.", ","), ("comma", ",", r"\."))
}


@lru_cache(maxsize=1 << 16)
def folded(name: str) -> str:
    """A name in the form used for comparing: lower case, with no accents and single spaces between words."""
    decomposed = unicodedata.normalize("NFKD", name.casefold())
    letters = "".join(sign for sign in decomposed if not unicodedata.combining(sign))
    return " ".join(re.sub(r"[_.\-/]", " ", letters).split())


def words_of(title: str) -> str:
    """A folded title with its words apart: weekEndingDate becomes "week ending date"."""
    return folded(re.sub(r"(?<=[a-z])(?=[A-Z0-9])", " ", title))


def is_missing(cell: str) -> bool:
    return cell.casefold() in _MISSING


def _unspaced(cell: str) -> str:
    """The cell without the spaces or apostrophes that separate thousands."""
    return re.sub(r"(?<=[0-9])[ '’](?=[0-9]{3}\b)| (?=%)", "", cell.translate(_TO_ASCII))


def is_evidence_for_counts(cell: str, doubtful: str) -> bool:
    """Whether a cell of another column can settle a count such as 570.100, which a share of 81.6 cannot."""
    style = "point" if "." in doubtful else "comma"
    return list(numbers_of(cell)) != [style] or bool(re.search(r"[.,][0-9]{3}$", cell))


@lru_cache(maxsize=1 << 14, typed=True)
def numbers_of(cell: str) -> Mapping[str, float]:
    """The cell's value for each decimal mark ("point", "comma") that makes a number of it; empty if neither does."""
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
