"""Reads age bands from labels, however they are spelt, and compares them."""

import math
import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

Band = tuple[float, float]  # from the first age up to, but not including, the second

# Words that only say "age" or "years", without their accents.
_UNITS = re.compile(
    r"(?<![a-z])(age ?groups?|years? of age|years?|yrs?|y\.?o\.?|olds?|age[ds]?|ans?|anos?|ann[io]|edad|alter"
    r"|jahren?|jahr|-?jahrige|jaar|ar|lat|let|ev)(?![a-z])\.?|(?<=\d)y\b|(?<![a-z])y ?(?=\d|[gl][et])"
    r"|(?<![a-z\d])(?<!\d )a(?=\d\d\D)|(?<=-)a(?=\d\d)|[歳岁才]"
)
_AGE = r"([0-9]{1,3})"
_FROM = r"(?:(?:de|da|von|van|from|entre|between) )?"
_AND = r"(?:and|or|&|y|o|et|ou|e|und|oder|en|of|i|och|og)"
_MORE = r"(?:\+|over|older|above|more|up|mas|plus|mais|piu|oltre|mehr|ouder|meer|wiecej|aldre)"
# Each spelling, with what to add to its numbers to make a band of them. None stands for an open end.
_SPELLINGS = [
    (re.compile(pattern), low, high)
    for pattern, low, high in (
        (rf"{_FROM}{_AGE} ?(?:(?:-|to|bis|a) ?(?:<|under|unter|less than|moins de|menos de)|tot) ?{_AGE}", 0, 0),
        (rf"{_FROM}{_AGE} ?(?:-+|~|\.\.|to|a|bis|t/m|and|et|y| ) ?{_AGE}", 0, 1),
        (rf"x{_AGE}\.{_AGE}", 0, 1),  # as R rewrites a column's name
        (rf"\[{_AGE} ?[,;-] ?{_AGE}[)\[]", 0, 0),
        (rf"\[{_AGE} ?[,;-] ?{_AGE}\]", 0, 1),
        (rf"\({_AGE} ?[,;-] ?{_AGE}\)", 1, 0),
        (rf"\({_AGE} ?[,;-] ?{_AGE}\]", 1, 1),
        (rf"(?:<|lt|under|below|unter|(?:less|younger) than|(?:moins|menos|menor(?:es)?) de|meno di) ?{_AGE}", None, 0),
        (rf"(?:<=|≤|le|up to|hasta|fino a|ate|bis) ?{_AGE}|{_AGE} {_AND} (?:under|younger|less|moins|menos)", None, 1),
        (rf"(?:>|gt|over|above|uber|(?:more|older) than|(?:plus|mas|mais) de) ?{_AGE}", 1, None),
        (rf"{_FROM}{_AGE} ?(?:\+|plus|p|-|以上|{_AND} ?{_MORE})|(?:>=|≥|ge|ab) ?{_AGE}", 0, None),
        (rf"\[{_AGE}, ?(?:inf|∞)[)\]]|x{_AGE}\.", 0, None),
    )
]


@lru_cache(maxsize=1 << 14)
def band_of(label: str) -> Band | None:
    """The ages that a label such as "0-4", "under 5" or "85+" stands for, or None if it is no age band."""
    text = _stripped(label)
    if single := re.fullmatch(rf"{_AGE}(?:[.,]0+)?", text):
        return int(single[1]), int(single[1]) + 1
    for pattern, to_low, to_high in _SPELLINGS:
        if match := pattern.fullmatch(text):
            ages = [int(age) for age in match.groups() if age]
            low = 0 if to_low is None else ages[0] + to_low
            high = math.inf if to_high is None else ages[-1] + to_high
            return (low, high) if low < high else None
    return None


def _stripped(label: str) -> str:
    """The label without accents, units, the dots that indent it or the mark of a footnote."""
    text = "".join(sign for sign in unicodedata.normalize("NFKD", label.casefold()) if not unicodedata.combining(sign))
    text = re.sub(r"[‐–—−]", "-", text).replace("_", " ").replace("〜", "~").replace("und alter", "+")
    text = re.sub(r"^\.+(?=[a-z]|\d+ )|(?<=.)(\*+| ?\(\d\)| ?\[note \d+\])$", "", text)
    return " ".join(_UNITS.sub(" ", text).split())


def label_of(band: Band) -> str:
    low, high = band
    return f"{low}+" if math.isinf(high) else f"{low}" if high == low + 1 else f"{low}-{high - 1}"


def bands_of(labels: Sequence[str]) -> list[Band] | None:
    """The labels as bands, if they all are. Bands that share their ends (0-5, 5-10) leave out the upper one."""
    bands = [band for band in map(band_of, labels) if band]
    if len(bands) < len(labels):
        return None
    starts = {low for low, _ in bands}
    closed = [(low, high) for low, high in bands if high - low > 1 and high < math.inf]
    sharing = [band for band in closed if band[1] - 1 in starts]
    if sharing and len(sharing) >= len(closed) - 1 and not any(high in starts for _, high in closed):
        return [(low, high - 1) if (low, high) in closed else (low, high) for low, high in bands]
    return bands


def lies_within(inner: Band, outer: Band) -> bool:
    return outer[0] <= inner[0] and inner[1] <= outer[1]


def overlap(a: Band, b: Band) -> bool:
    return a[0] < b[1] and b[0] < a[1]
