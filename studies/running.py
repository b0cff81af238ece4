"""Runs a study's commands, and gathers each item's numbers, figures and tables."""

import csv
import re
import shlex
import time
from dataclasses import dataclass, field
from pathlib import Path

from episcen.cli import main
from episcen.reporting.plots import plots_of, rendered
from episcen.reporting.tables.blocks import Block
from episcen.reporting.tables.overview import overview
from episcen.storage.folder import Folder
from studies.listing import Item, Run, Study


@dataclass
class Finding:
    item: Item
    command: str
    ours: str | None = None  # none where the data are missing
    figures: list[Path] = field(default_factory=list)
    tables: dict[Path, Block] = field(default_factory=dict)


def findings_of(study: Study, data: Path | None, out: Path) -> list[Finding]:
    """The runs go in the file's order, since one may read another's results."""
    out.mkdir(parents=True, exist_ok=True)
    findings = [Finding(item, command_of(study.runs[item.run], data is not None)) for item in study.items]
    for name, run in study.runs.items():
        command = command_of(run, data is not None)
        if data is None and "FILE" in command:
            continue
        folder = _run(command, data, out / "runs" / name)
        own = [finding for finding in findings if finding.item.run == name]
        wanted = {plot for finding in own for plot in finding.item.plots}
        plots = plots_of(folder) if wanted else ()
        pictures = {plot.name: rendered(plot, "png") for plot in plots if plot.name in wanted}
        for finding in own:
            _fill(finding, overview(folder), pictures, out)
    return findings


def command_of(run: Run, has_data: bool) -> str:
    return f"episcen {run.command} {run.with_data if has_data else ''}".strip()


def _run(command: str, data: Path | None, out: Path) -> Folder:
    began = time.monotonic()
    words = [word.replace("FILE", str(data)) for word in shlex.split(command)[1:]]
    words += [] if "--out" in words else ["--out", str(out)]
    if main([*words, "--quiet"]):
        raise SystemExit(f"this failed: {command}")
    print(f"{time.monotonic() - began:6.1f} s  {command}", flush=True)
    return Folder(Path(words[words.index("--out") + 1]))


def _fill(finding: Finding, blocks: list[Block], pictures: dict[str, bytes], out: Path) -> None:
    item = finding.item
    finding.ours = re.sub(r"\{(.*?)\}", lambda found: cell_of(blocks, found[1]), item.ours)
    for name in item.plots:
        finding.figures.append(out / f"{_stem(item, name, item.plots)}.png")
        finding.figures[-1].write_bytes(pictures[name])
    for title in item.tables:
        block, path = _titled(blocks, title)[0], out / f"{_stem(item, title, item.tables)}.csv"
        with path.open("w", encoding="utf-8-sig", newline="") as file:
            csv.writer(file).writerows([block.header, *block.rows])
        finding.tables[path] = block


def _stem(item: Item, part: str, parts: list[str]) -> str:
    return "-".join(re.findall(r"\w+", f"{item.item} {part if len(parts) > 1 else ''}"))


def _titled(blocks: list[Block], title: str) -> list[Block]:
    """The first block's title is the run's question, which counts as none."""
    found = [block for n, block in enumerate(blocks) if block.rows and (block.title if n else "") == title]
    if not found:
        raise SystemExit(f"no table is titled '{title}': there are {[block.title for block in blocks if block.rows]}")
    return found


def cell_of(blocks: list[Block], place: str) -> str:
    title, row, column = (part.strip() for part in place.split("|"))
    keys = [key.strip() for key in row.split(";")]
    for block in (block for block in _titled(blocks, title) if column in block.header):
        first = ""
        for cells in block.rows:
            first = cells[0] or first  # a name that repeats is printed once
            if [first, *cells[1 : len(keys)]] == keys or first == row:  # a group's name may hold a ;
                return cells[list(block.header).index(column)]
    raise SystemExit(f"no cell is at {{{place}}}")
