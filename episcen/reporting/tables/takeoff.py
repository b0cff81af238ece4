"""The table of outbreaks that split into dying out and taking off."""

from episcen.number_format import Notation, figure, percent, with_interval
from episcen.reporting.tables.blocks import Block
from episcen.reporting.tables.cells import Row, point_cells, point_header, shown_points
from episcen.storage.folder import Folder


def both_chances(case: Row) -> tuple[str, str]:
    """The probabilities of dying out and of taking off, rounded so that they add up."""
    chance = case["takeoff"]["probability"]
    chance = round(100 * chance) / 100 if 0.01 <= chance <= 0.99 else chance
    return percent(1 - chance), percent(chance)


def size_if_it_takes_off(case: Row, folder: Folder) -> str:
    split = case["takeoff"]
    notation = Notation(limits=(case["people"],) if case["people"] else ())
    if not folder.interval:
        return notation.figure(split["mean"], 3)
    return with_interval(split["mean"], split["low"], split["high"], notation)


def takeoff_table(folder: Folder) -> list[Block]:
    points = shown_points(folder)
    body = [
        [
            *point_cells(case["point"], folder),
            case["arm"],
            both_chances(case)[0],
            figure(split["mean_if_not"], 2),
            both_chances(case)[1],
            size_if_it_takes_off(case, folder),
        ]
        for case in folder.record["cases"]
        if (split := case.get("takeoff")) and case["point"] in points
    ]
    header = [*point_header(folder), "arm", "dies out", "infections", "takes off", "infections if so"]
    notes = ["The probability of each, and its mean size. Only what splits clearly in two is listed."]
    return [Block("Dying out or taking off", header, body, notes, keys=len(folder.swept) + 1)] if body else []
