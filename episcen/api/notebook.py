"""What the Python interface returns for reading: text in a terminal, and HTML in a notebook."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from episcen.reporting.plots.style import Plot
    from episcen.reporting.tables.blocks import Block

# Only rules for our own classes: the page is the notebook's.
_STYLE = """<style>
.episcen table { margin-left: 0; font-variant-numeric: tabular-nums; }
.episcen th, .episcen td { text-align: left !important; padding: 0.3em 0.6em; }
.episcen .figure { text-align: right !important; }
.episcen .figure span { white-space: nowrap; }
.episcen figure { margin: 0.6em 0; }
.episcen img { width: 48em; max-width: 100%; }
</style>"""


def as_html(blocks: Sequence["Block"], plots: Sequence["Plot"] = ()) -> str:
    from episcen.reporting.html_report import block_html, plot_html

    return f'{_STYLE}<div class="episcen">{"".join([*map(block_html, blocks), *map(plot_html, plots)])}</div>'


class Tables(str):
    """The text that a command prints. It displays itself as that, and not as a quoted string."""

    _blocks: Sequence["Block"]

    @classmethod
    def of(cls, blocks: Sequence["Block"]) -> "Tables":
        from episcen.reporting.console import as_text

        tables = cls(as_text(blocks))
        tables._blocks = blocks
        return tables

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return as_html(self._blocks)


class Figures(dict[str, "Figure"]):
    """Figures by name. A notebook shows them all."""

    def _repr_html_(self) -> str:
        from episcen.reporting.plots.style import Plot

        return as_html([], [Plot(name, name, figure) for name, figure in self.items()])
