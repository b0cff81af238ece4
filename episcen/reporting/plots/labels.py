"""Metrics, outputs and sweep points in a reader's words, and the axes that show them."""

from matplotlib.axis import Axis

from episcen.number_format import figure, notation_of, short_name
from episcen.reporting.plots import style
from episcen.reporting.plots.style import as_typed
from episcen.reporting.tables.cells import Row, day_zero
from episcen.storage.folder import Folder


def in_unit(value: float, unit: str) -> str:
    """A number as an axis of this unit shows it."""
    return notation_of(unit).figure(value)


def is_fraction(unit: str) -> bool:
    """Whether values of this unit lie about 0 to 1, and are shown as percentages."""
    return notation_of(unit).scale == 100


def is_share(metric: str, folder: Folder) -> bool:
    """Whether a metric's mean is shown as a percentage."""
    return bool(folder.metrics[metric]["is_yes_no"] or is_fraction(folder.metrics[metric]["unit"]))


def metric_words(metric: str, folder: Folder, shown: str = "") -> str:
    """A metric's label, or `shown` in its place, with any unit that its axis does not show."""
    words, about = shown or folder.label(metric), folder.metrics[metric]
    if about["is_yes_no"]:
        return f"{words} (probability)" if folder.is_random else words
    has_unit = about["unit"] and not is_fraction(about["unit"]) and not day_zero(metric, folder)
    return f"{words} ({about['unit']})" if has_unit else words


def metric_axis(axis: Axis, metric: str, folder: Folder, shown: str = "") -> None:
    """Name the axis of a metric, and mark it in dates or percentages where they suit."""
    axis.set_label_text(as_typed(metric_words(metric, folder, shown)))
    if start := day_zero(metric, folder):
        style.days_as_dates(axis, start)
    elif is_share(metric, folder):
        style.as_percentages(axis)


def difference_axis(axis: Axis, metric: str, folder: Folder, words: str = "difference in") -> None:
    """Name the axis of a difference between arms in a metric."""
    label = metric_words(metric, folder)
    if is_share(metric, folder):
        label = f"{folder.label(metric)} (percentage points)"
        axis.set_major_formatter(lambda value, _: figure(round(100 * value, 12), 6))
    elif day_zero(metric, folder):
        label += " (days)"
    axis.set_label_text(as_typed(f"{words} {label}"))


def output_title(output: str, folder: Folder) -> str:
    """An output's label. A bare name, which may say little, has its description after it."""
    about = folder.record["outputs"][output]
    is_bare = about["description"] and not about.get("label")
    return f"{folder.label(output)}: {about['description']}" if is_bare else folder.label(output)


def swept_words(name: str, folder: Folder) -> str:
    return folder.label(short_name(name, folder.swept))


def point_words(point: Row, folder: Folder) -> str:
    """The swept values that `point` has, as "trigger = 20, beds = 100"."""
    named = ((name, point[column]) for name, column in folder.swept.items() if column in point)
    return ", ".join(f"{swept_words(name, folder)} = {value}" for name, value in named)
