"""One HTML file that tells a run's question, answer, inputs and method. It loads nothing from outside."""

import base64
import json
import re
import shlex
from collections.abc import Iterator, Sequence
from dataclasses import replace
from html import escape
from itertools import islice
from pathlib import Path
from typing import Any

import yaml

from episcen.reporting.briefing import Briefing, briefing_and_rest
from episcen.reporting.console import column_parts
from episcen.reporting.plots import plots_of, rendered
from episcen.reporting.plots.style import Plot
from episcen.reporting.report_style import STYLE
from episcen.reporting.tables.blocks import Block
from episcen.storage.folder import Folder
from episcen.terminal_text import printable

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_PHONE, _HALF_PAGE, _PAGE = 50, 62, 104  # the letters of a table that fit across each


def _text(words: object) -> str:
    return escape(printable(str(words)))


def _parts(figure: str) -> list[str]:
    """A figure, and then its interval, which may go on a line of its own."""
    return re.split(r" (?=\()", figure, maxsplit=1)


def _row(block: Block, cells: Sequence[str], tag: str) -> str:
    parts = []
    for n, cell in enumerate(cells):
        is_figure = not block.is_text and n >= block.keys
        attributes = ' class="figure"' if is_figure else ""
        content = _text(cell)
        if tag == "td" and block.header:
            attributes += f' data-column="{_text(block.header[n])}"'
        if tag == "td" and is_figure and cell:
            content = " ".join(f"<span>{part}</span>" for part in _parts(content))
        parts.append(f"<{tag}{attributes}>{content}</{tag}>")
    return f"<tr>{''.join(parts)}</tr>"


def _narrowest(block: Block) -> list[int]:
    """The letters that each column takes, with every cell folded as far as it goes."""

    def longest(cell: str, column: int) -> int:
        return max(map(len, cell.split(" ") if block.is_text or column < block.keys else _parts(cell)))

    widths = [max(longest(row[column], column) for row in block.rows) for column in range(len(block.rows[0]))]
    titles = [longest(title, -1) for title in block.header] or widths
    return [max(pair) for pair in zip(widths, titles, strict=True)]


def _table(block: Block, columns: Sequence[int], letters: int) -> str:
    part = replace(block, header=[block.header[n] for n in columns] if block.header else ())
    head = f"<thead>{_row(part, part.header, 'th')}</thead>" if block.header else ""
    body = "".join(_row(part, [cells[n] for n in columns], "td") for cells in block.rows)
    kinds = {"words": block.is_text, "crowded": block.header and letters > _PHONE, "broad": letters > _HALF_PAGE}
    kind = " ".join(name for name, applies in kinds.items() if applies)
    return f'<div class="wide"><table class="{kind}">{head}<tbody>{body}</tbody></table></div>'


def block_html(block: Block) -> str:
    """A block as HTML, for a page that has STYLE. A table that is wider than a page comes in parts."""
    html = f"<h3>{_text(block.title)}</h3>" if block.title else ""
    if block.rows:
        widths = _narrowest(block)
        for columns in [list(range(len(widths)))] if block.is_text else column_parts(widths, block.keys, _PAGE):
            html += _table(block, columns, sum(widths[n] + 1 for n in columns))
    return html + "".join(f'<p class="note">{_text(note)}</p>' for note in block.notes)


def _paths_in(value: Any) -> Iterator[str]:
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _paths_in(item)
    elif isinstance(value, str) and Path(value).is_absolute() and Path(value).suffix:
        yield value


def _without_folders(record: dict[str, Any]) -> dict[str, Any]:
    """The record with short paths.

    A report is sent on, so a file keeps only the folders that tell it from the others.
    """
    paths = {Path(path) for path in _paths_in([record.get("scenario"), list(record["inputs"])])}
    text = json.dumps(record)
    for path in sorted(paths, key=lambda path: -len(str(path))):
        kept = 1
        while any(other.parts[-kept:] == path.parts[-kept:] for other in paths - {path}):
            kept += 1
        text = text.replace(json.dumps(str(path))[1:-1], json.dumps("/".join(path.parts[-kept:]))[1:-1])
    return dict(json.loads(text))


def _parameter_cells(row: dict[str, Any]) -> list[str]:
    value = f"{row['value']} ({row['unit']})" if row["unit"] else row["value"]
    status = row["status"] or ("derived" if row["is_derived"] else "not stated")
    return [row["name"], value, status, row["source"], row["description"]]


def _inputs(record: dict[str, Any]) -> list[Block]:
    labels = record.get("arm_labels", {})
    arms = [
        [f"{labels[arm]} ({arm})" if arm in labels else arm, description, "; ".join(record["arm_changes"][arm])]
        for arm, description in record.get("arm_descriptions", {}).items()
    ]
    parameters = [_parameter_cells(row) for row in record.get("parameters", ())]
    metrics = [
        [metric.get("label", ""), name, metric["description"]]
        for name, metric in record["metrics"].items()
        if (metric.get("label") or metric["description"]) and not metric.get("of")
    ]
    files = [[name, digest[:16]] for name, digest in record["inputs"].items()]
    blocks = [
        Block("Arms", ["arm", "description", "changes"], arms if len(arms) > 1 else [], is_text=True),
        Block("Metrics", ["label", "name", "description"], metrics, is_text=True),
        Block("Parameters", ["name", "value", "status", "source", "description"], parameters, is_text=True),
        Block("Files", ["name", "SHA-256 (first digits)"], files, is_text=True),
    ]
    return [block for block in blocks if block.rows]


def _how_to_repeat(record: dict[str, Any]) -> str:
    made_with = ", ".join(f"{name} {version}" for name, version in record["versions"].items())
    versions = f'<p class="note">Made with {_text(made_with)}.</p>'
    verb = "r-table" if record.get("solving") else record["command"]
    if "scenario" not in record:
        return f"<pre>{_text(shlex.join(['episcen', verb, *record['options']]))}</pre>{versions}"
    command = shlex.join(["episcen", verb, "scenario.yaml", *record["options"]])
    scenario = yaml.safe_dump(record["scenario"], sort_keys=False, allow_unicode=True, default_flow_style=None)
    return (
        "<p>Save the scenario below as <code>scenario.yaml</code>, beside any tables that it names. "
        f"It holds the model and the seed. Then:</p><pre>{_text(command)}</pre>{versions}"
        f"<details><summary>The scenario</summary><pre>{_text(scenario)}</pre></details>"
    )


def plot_html(plot: Plot) -> str:
    source = f"data:image/png;base64,{base64.b64encode(rendered(plot, 'png')).decode()}"
    caption = _text(plot.caption)
    return f'<figure><img alt="{caption}" src="{source}"><figcaption>{caption}</figcaption></figure>'


def _listed(title: str, items: Sequence[str]) -> str:
    return f"<h3>{title}</h3><ul>{''.join(f'<li>{_text(item)}</li>' for item in items)}</ul>" if items else ""


def _first_page(briefing: Briefing, picture: str, warnings: Sequence[str]) -> str:
    sentences = "".join(f"<p>{_text(sentence)}</p>" for sentence in briefing.sentences)
    return "\n".join(
        [
            f'<section id="briefing"><h1>{_text(briefing.title)}</h1>',
            f'<div class="answer">{sentences}</div>' if sentences else "",
            f'<div class="evidence">{picture}<div>{block_html(briefing.table)}</div></div>',
            _listed("Warnings", warnings) + _listed("Caveats", briefing.caveats),
            "</section>",
        ]
    )


def report_html(folder: Folder) -> str:
    """The whole report of a results folder, with its plots inside it: the answer on one page, and then an appendix."""
    briefing, appendix = briefing_and_rest(folder)
    record = _without_folders(folder.record)
    plots = plots_of(folder)
    headline = "".join(map(plot_html, islice(plots, 1)))
    pictures = "".join(plot_html(plot) for plot in plots if plot.has_differences)
    parts = [
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        f"<title>{_text(briefing.title)}</title><style>{STYLE}</style></head><body>",
        _first_page(briefing, headline, record["warnings"]),
        "<h2>Appendix: the results in full</h2>" if appendix else "",
        *map(block_html, appendix),
        f'<h2>Appendix: more charts</h2><div class="plots">{pictures}</div>' if pictures else "",
        "<h2>Appendix: inputs</h2>",
        *map(block_html, _inputs(record)),
        f"<h2>To repeat this run</h2>{_how_to_repeat(record)}</body></html>\n",
    ]
    return "\n".join(filter(None, parts))
