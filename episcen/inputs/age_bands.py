"""Age bands, however they are spelt."""

import math
import re
from collections.abc import Sequence

Band = tuple[float, float]  # from the first age up to, but not including, the second

_UNITS = re.compile(r"\b(years?|yrs?|y\.?o\.?|old|aged?|ages|ans?|años|jahre)\b\.?|(?<=\d)y\b|^y_?(?=\d|ge|lt)")
_AGE = r"([0-9]{1,3})"
_OPEN_ENDED = (
    rf"{_AGE} ?(?:\+|plus|p|(?:and|or|&) (?:over|older|above|more|up)|y más|et plus|-)",
    rf"(?:>=|≥|ge) ?{_AGE}",
    rf"\[{_AGE}, ?(?:inf|∞)[)\]]",
)


def band_of(label: str) -> Band | None:
    text = " ".join(_UNITS.sub(" ", label.casefold()).replace("_", " ").split()).replace("–", "-").replace("—", "-")
    if re.fullmatch(_AGE, text):
        return int(text), int(text) + 1
    if match := re.fullmatch(rf"(?:de )?{_AGE} ?(?:-|to|a|à|bis| ) ?{_AGE}", text):
        low, high = int(match[1]), int(match[2]) + 1
    elif match := re.fullmatch(rf"([\[(]){_AGE}[,;-] ?{_AGE}([)\]])", text):
        low, high = int(match[2]) + (match[1] == "("), int(match[3]) + (match[4] == "]")
    elif match := re.fullmatch(rf"(?:<|under|less than|lt) ?{_AGE}", text):
        low, high = 0, int(match[1])
    elif match := re.fullmatch(rf"(?:<=|≤) ?{_AGE}", text):
        low, high = 0, int(match[1]) + 1
    elif match := re.fullmatch(rf"(?:>|over) ?{_AGE}", text):
        return int(match[1]) + 1, math.inf
    else:
        match = next(filter(None, (re.fullmatch(pattern, text) for pattern in _OPEN_ENDED)), None)
        return (int(match[1]), math.inf) if match else None
    return (low, high) if low < high else None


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
