"""What is written of the findings: one index page, and each study's table in the docs."""

import re
from collections import Counter
from html import escape
from pathlib import Path

from episcen.reporting.html_report import block_html
from episcen.reporting.report_style import STYLE
from episcen.reporting.tables.blocks import Block
from studies.listing import Item, Study
from studies.running import Finding

HEADER = ("In the paper", "Paper", "episcen", "Command", "Verdict")
_KEY = (
    "Reproduced: the paper's value follows from its own inputs. Consistent: ours agrees, with inputs that are "
    "substitutes, assumed or calibrated. Not compared: the text that we had gives no values."
)


def verdict_of(item: Item) -> str:
    return item.verdict + ", by calibration" * item.calibrated + (f": {item.note}" if item.note else "")


def _cells(finding: Finding) -> list[str]:
    item = finding.item
    ours = "needs the data file" if finding.ours is None else finding.ours
    return [f"{item.item}: {item.what}", item.paper, ours, finding.command, verdict_of(item)]


def index_html(found: dict[str, tuple[Study, list[Finding]]], out: Path) -> str:
    parts = [
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>The studies, beside their papers</title><style>{STYLE} body {{ max-width: 75rem; }}</style></head>",
        f'<body><h1>The studies, beside their papers</h1><p class="note">{_KEY}</p><ul>',
    ]
    for name, (study, findings) in found.items():
        counts = Counter(finding.item.verdict for finding in findings if finding.ours is not None)
        tally = ", ".join(f"{count} {verdict}" for verdict, count in counts.most_common())
        parts.append(f'<li><a href="#{name}">{escape(study.title)}</a>: {tally}</li>')
    parts.append("</ul>")
    for name, (study, findings) in found.items():
        parts.append(f'<h2 id="{name}">{escape(study.title)}</h2><p>{escape(study.paper)}</p>')
        parts.append(block_html(Block("", HEADER, list(map(_cells, findings)), is_text=True)))
        parts += [_shown(finding, out) for finding in findings if finding.figures or finding.tables]
    return "\n".join([*parts, "</body></html>\n"])


def _shown(finding: Finding, out: Path) -> str:
    title = escape(f"{finding.item.item}: {finding.item.what}")
    figures = "".join(f'<img alt="{title}" src="{path.relative_to(out).as_posix()}">' for path in finding.figures)
    tables = "".join(
        f'{block_html(block)}<p class="note"><a href="{path.relative_to(out).as_posix()}">{path.name}</a></p>'
        for path, block in finding.tables.items()
    )
    return f'<h3>{title}</h3><div class="plots">{figures}</div>{tables}'


def with_table(page: str, findings: list[Finding]) -> str:
    """The docs page, with the first table under its heading "Against the paper" written afresh."""
    rows = [[*cells[:3], f"`{cells[3]}`", cells[4]] for cells in map(_cells, findings)]
    table = "".join(f"| {' | '.join(cells)} |\n" for cells in (HEADER, ["---"] * len(HEADER), *rows))
    before, heading, after = page.partition("# Against the paper\n")
    return before + heading + re.sub(r"(?m)(^\|.*\n)+", lambda _: table, after, count=1)
