"""What a scenario is checked against: published figures beside ours, and its caveats."""

from collections.abc import Iterable

from episcen.number_format import MISSING, figure, is_missing
from episcen.reporting.tables.blocks import Block
from episcen.reporting.tables.cells import Row, cell, notation_for
from episcen.storage.folder import Folder, each, where


def published_for(folder: Folder, kind: str, name: str, arm: str) -> Row | None:
    known = folder.record.get("published", ())
    return next((one for one in known if (one["of"], one["name"], one["arm"]) == (kind, name, arm)), None)


def published_text(cited: Row, is_share: bool = False) -> str:
    """A published figure as its authors gave it, and so never rounded to its interval."""
    scale, unit = (100, "%") if is_share else (1, "")
    value, low, high = (None if is_missing(cited.get(key)) else cited[key] * scale for key in ("value", "low", "high"))
    if low is None or high is None:
        return MISSING if value is None else f"{figure(value, 6)}{unit}"
    interval = f"{figure(low, 6)}{' to ' if low < 0 else '–'}{figure(high, 6)}{unit}"
    return interval if value is None else f"{figure(value, 6)}{unit} ({interval})"


def sources_of(cited: Iterable[Row]) -> list[str]:
    return [f"Published: {source}" for source in dict.fromkeys(one.get("source") for one in cited) if source]


def published_table(folder: Folder) -> list[Block]:
    """Our metrics beside the published ones. Those are for the scenario's own values, so a sweep has none."""
    cited = [one for one in folder.record.get("published", ()) if one["of"] == "metric" and not folder.swept]
    body, notes = [], dict[str, dict[str, None]]()
    for one in cited:
        name, is_yes_no = one["name"], folder.metrics[one["name"]]["is_yes_no"]
        (ours,) = each(where(folder["metrics"], metric=name, arm=one["arm"]))
        is_share = is_yes_no or notation_for(name, folder).scale == 100
        body.append([name, one["arm"], cell(ours, folder, is_yes_no), published_text(one, is_share)])
        if one["source"]:
            notes.setdefault(one["source"], {})[name] = None
    lines = [f"{', '.join(names)}: {source}" for source, names in notes.items()]
    header = ["metric", "arm", "ours", "published"]
    return [Block("Beside the published values", header, body, lines, keys=2)] if body else []


def caveats(folder: Folder) -> list[Block]:
    known = folder.record.get("caveats")
    return [Block("Caveats", rows=[["•", caveat] for caveat in known], is_text=True)] if known else []
