"""Numbers and names, however a table spells them."""

import re
import unicodedata

from episcen.inputs.grids import Exact

_MISSING = {"", *"na n/a n.a. #n/a nan null none nd n.d. - -- – — . .. ... … :".split()}  # noqa: SIM905
_TO_ASCII = str.maketrans("０１２３４５６７８９．，％－−", "0123456789.,%--")
_FIGURES = re.compile(r"[-+]?[0-9.,]*[0-9][0-9.,]*([eE][-+]?[0-9]{1,3})?%?")
_STYLES = {
    style: re.compile(
        rf"[-+]?([0-9]*|[1-9][0-9]{{0,2}}({group}[0-9]{{2,3}})*{group}[0-9]{{3}})({mark}[0-9]*)?([eE][-+]?[0-9]+)?%?"
    )
    for style, mark, group in (("point", r"\.", ","), ("comma", ",", r"\."))
}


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


def readings_of(cell: str) -> dict[str, float]:
    """Its value with each decimal mark that can make a number of it."""
    if cell.isdecimal():
        return dict.fromkeys(_STYLES, float(cell))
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
