"""Which plot comes first, and its shape: a report shows that one beside its answer."""

from collections.abc import Iterable, Iterator

from episcen.reporting.plots import style
from episcen.reporting.plots.style import Plot

_MOST_HEIGHT = 7.5  # inches; a taller plot has too many rows to be legible at a headline's height


def headline_first(plots: Iterable[Plot]) -> Iterator[Plot]:
    """The plots, led by the first that shows a difference and can be made half as tall as it is wide."""
    rest, passed = iter(plots), []
    for plot in rest:
        if plot.has_differences and plot.figure.get_figheight() <= _MOST_HEIGHT:
            width, height = plot.figure.get_size_inches()
            width = max(width, min(2 * height, style.WIDE))
            plot.figure.set_size_inches(width, min(height, width / 2))
            yield plot
            break
        passed.append(plot)
    yield from passed
    yield from rest
