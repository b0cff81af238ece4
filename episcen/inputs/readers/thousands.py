"""Detects tables that count people in thousands or millions."""

import re

import numpy as np

from episcen.errors import Diagnostics
from episcen.inputs.readers.entries import PEOPLE, Entries
from episcen.inputs.tables.parse_cells import folded
from episcen.inputs.tables.sheets import Sheet

_UNITS = {
    1e3: re.compile(
        r"\b(thousands|milliers|en miles|miles de|migliaia|milhares|tausend|tsd|ths|000s)\b|\((thousand|miles|000)\)"
        r"|\bthousand (persons|people)|(?<![0-9])['’]000|(\bin|\bx|×) ?1[ ,]?000(?![ ,]?[0-9])"
    ),
    1e6: re.compile(r"\b(millions|millones|millionen|milioni|mio)\b|\(million\)|\bmillion (persons|people)"),
}
_NO_UNIT = re.compile(r"\b(per|pour|por|je|nearest|rounded|separators?|of)\b(?! (persons|people|inhabitants))")


def scale_of(sheet: Sheet, entries: Entries, may_apply: bool, diagnostics: Diagnostics) -> float:
    """What to multiply numbers of people by, as the table's titles say: 1, a thousand or a million.

    Without `may_apply` it is 1 and a warning, since the scenario may multiply them itself.
    """
    hint = "say `scale: {:.0f}` if so, or `scale: 1` to take the numbers as they are"
    for text in _texts_with_units(sheet, entries):
        for scale, unit in _UNITS.items():
            if (found := unit.search(folded(text))) and not _NO_UNIT.search(folded(text)[: found.start()][-12:]):
                if may_apply:
                    return scale
                message = f"'{text[:60]}' says that these are not single people"
                diagnostics.warn(message, sheet.at(None), hint.format(scale))
                return 1
    values = entries.values[entries.values > 0]
    has_three_places = np.allclose(values, values.round(3), rtol=1e-12, atol=0)
    if has_three_places and values.sum() > 101 and (np.abs(values - values.round(2)) > 1e-6).mean() > 0.5:
        message = "the numbers of people have three decimal places, so they may be in thousands"
        diagnostics.warn(message, sheet.at(entries.rows[0]), hint.format(1e3))
    return 1


def _texts_with_units(sheet: Sheet, entries: Entries) -> list[str]:
    """Where a table gives its unit: in the values' titles, above or under them, in its own title, or in a column."""
    texts = [sheet.title(column) for column in entries.columns]
    for row in sheet.rows_above_header:
        texts += [row[column] for column in entries.columns]
        line = " ".join(row.cells)
        if len(row.cells) < sheet.width and (len(line) < 40 or PEOPLE.search(folded(line))):
            texts.append(line)
    units = [n for n in range(sheet.width) if re.match(r"unit|scalar factor", folded(sheet.title(n)))]
    return texts + [row[n] for n in units for row in entries.rows[:1]]
