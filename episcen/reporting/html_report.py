"""One HTML file that tells a run's question, answer, inputs and method. It loads nothing from outside."""

import base64
import json
import shlex
from collections.abc import Iterator, Sequence
from html import escape
from pathlib import Path
from typing import Any

import yaml

from episcen.reporting.plots import plots_of, rendered
from episcen.reporting.plots.style import Plot
from episcen.reporting.tables.blocks import Block
from episcen.reporting.tables.overview import overview
from episcen.storage.folder import Folder
from episcen.terminal_text import printable

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: white; max-width: 60rem; margin: auto;
  padding: 1rem; overflow-wrap: anywhere; }
h1 { font-size: 1.6rem; line-height: 1.25; }
h2 { font-size: 1.25rem; margin-top: 2.2rem; border-bottom: 1px solid #ccc; }
h3 { font-size: 1rem; margin-bottom: 0.3rem; }
.wide { overflow-x: auto; margin: 0.6rem 0; }
table { border-collapse: collapse; font-size: 0.88rem; font-variant-numeric: tabular-nums; }
th, td { padding: 0.25rem 0.6rem; border-bottom: 1px solid #ddd; text-align: left; vertical-align: top;
  overflow-wrap: break-word; }
.figure { text-align: right; white-space: nowrap; }
.note, figcaption { color: #555; font-size: 0.88rem; margin: 0.2rem 0; }
.plots { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(26rem, 100%), 1fr)); gap: 1.2rem; }
figure { margin: 0; }
img { width: 100%; height: auto; }
pre { background: #f4f4f4; padding: 0.7rem; white-space: pre-wrap; font-size: 0.8rem; }
@media print {
  body { font-size: 10pt; max-width: none; padding: 0; }
  table { font-size: 8pt; }
  .figure { white-space: normal; }
  .wide { overflow: visible; }
  .plots { grid-template-columns: 1fr 1fr; }
  figure, tr { break-inside: avoid; }
  h2, h3 { break-after: avoid; }
}
"""


def _text(words: object) -> str:
    return escape(printable(str(words)))


def _row(block: Block, cells: Sequence[str], tag: str) -> str:
    parts = []
    for n, cell in enumerate(cells):
        kind = "" if block.is_text or n < block.keys else ' class="figure"'
        parts.append(f"<{tag}{kind}>{_text(cell)}</{tag}>")
    return f"<tr>{''.join(parts)}</tr>"


def block_html(block: Block) -> str:
    """A block as HTML, for a page that has STYLE."""
    title = f"<h3>{_text(block.title)}</h3>" if block.title else ""
    head = f"<thead>{_row(block, block.header, 'th')}</thead>" if block.header else ""
    body = "".join(_row(block, cells, "td") for cells in block.rows)
    table = f'<div class="wide"><table>{head}<tbody>{body}</tbody></table></div>' if body else ""
    return title + table + "".join(f'<p class="note">{_text(note)}</p>' for note in block.notes)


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
    arms = [
        [arm, description, "; ".join(record["arm_changes"][arm])]
        for arm, description in record.get("arm_descriptions", {}).items()
    ]
    parameters = [_parameter_cells(row) for row in record.get("parameters", ())]
    files = [[name, digest[:16]] for name, digest in record["inputs"].items()]
    blocks = [
        Block("Arms", ["arm", "description", "changes"], arms if len(arms) > 1 else [], is_text=True),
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


def _picture(plot: Plot) -> str:
    source = f"data:image/png;base64,{base64.b64encode(rendered(plot, 'png')).decode()}"
    caption = _text(plot.caption)
    return f'<figure><img alt="{caption}" src="{source}"><figcaption>{caption}</figcaption></figure>'


def report_html(folder: Folder) -> str:
    """The whole report of a results folder, with its plots inside it."""
    heading, *answers = overview(folder)
    record = _without_folders(folder.record)
    pictures = list(map(_picture, plots_of(folder)))
    warnings = "".join(f"<li>{_text(warning)}</li>" for warning in record["warnings"])
    parts = [
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        f"<title>{_text(heading.title)}</title><style>{STYLE}</style></head><body><h1>{_text(heading.title)}</h1>",
        block_html(Block("", heading.header, heading.rows, heading.notes)),
        f"<h2>Warnings</h2><ul>{warnings}</ul>" if warnings else "",
        "<h2>The answer</h2>",
        *map(block_html, answers),
        f'<h2>Plots</h2><div class="plots">{"".join(pictures)}</div>' if pictures else "",
        "<h2>Inputs</h2>",
        *map(block_html, _inputs(record)),
        f"<h2>To repeat this run</h2>{_how_to_repeat(record)}</body></html>\n",
    ]
    return "\n".join(filter(None, parts))
