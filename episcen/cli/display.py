"""Progress, notes and warnings on standard error, and a finished run's answer on standard output."""

import sys
import time
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from episcen.errors import Diagnostics
from episcen.execution.progress import Progress
from episcen.inputs.files import shown
from episcen.storage.manifest import RECORD
from episcen.terminal_text import printable

if TYPE_CHECKING:
    from episcen.storage.folder import Folder

_BAR_AFTER, _LINE_EVERY = 0.5, 10.0  # seconds; a log gets a line now and then in place of a bar


class Display(Progress):
    def __init__(self, quiet: bool = False) -> None:
        self.quiet = quiet
        self._warned: set[str] = set()
        self._bar: Any = None
        self._what, self._total, self._done, self._began, self._last_line = "", 1.0, 0.0, 0.0, 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._close_bar()

    def _close_bar(self) -> None:
        if self._bar:
            self._bar.stop()
            self._bar = None

    def announce(self, message: str) -> None:
        if not self.quiet and message not in self._warned:
            self._warned.add(message)
            print(printable(message), file=sys.stderr, flush=True)

    def warn(self, diagnostics: Diagnostics) -> None:
        for text in (warning.render("warning") for warning in diagnostics.warnings):
            if text not in self._warned:
                self._warned.add(text)
                print(printable(text), file=sys.stderr, flush=True)

    def begin(self, what: str, total: float) -> None:
        self._close_bar()
        self._what, self._total, self._done = what, max(total, 1e-9), 0.0
        self._began = self._last_line = time.monotonic()

    def advance(self, amount: float) -> None:
        self._done, now = self._done + amount, time.monotonic()
        if self.quiet or now < self._began + _BAR_AFTER:
            return
        if sys.stderr.isatty():
            self._bar = self._bar or self._new_bar()
            self._bar.update(self._bar.task_ids[0], completed=self._done)
        elif now > self._last_line + _LINE_EVERY:
            self._last_line = now
            print(
                f"{self._what}: {self._done / self._total:.0%} after {now - self._began:.0f} s",
                file=sys.stderr,
                flush=True,
            )

    def _new_bar(self) -> Any:
        from rich.console import Console
        from rich.progress import Progress as Bar

        bar = Bar(console=Console(stderr=True), transient=True, redirect_stdout=False)
        bar.add_task(self._what, total=self._total)
        bar.start()
        return bar

    def finish(self, folder: "Folder") -> None:
        self._close_bar()
        if not self.quiet:
            from episcen.reporting.briefing import in_brief
            from episcen.reporting.console import print_blocks
            from episcen.reporting.tables.overview import is_of_a_run

            print_blocks(in_brief(folder))
            more = "; `episcen show` prints the rest" if is_of_a_run(folder) else ""
            self.announce(f"\nResults are in {shown(folder.path)}{more}")


def print_paths(paths: Iterable[Path], quiet: bool = False) -> None:
    if not quiet:
        print("\n".join(printable(shown(path)) for path in paths))


def default_folder(source: str, suffix: str = "") -> Path:
    path = Path(source).absolute()
    name = path.stem.strip(". ") or "scenario"
    if name == "fitted" and (path.parent / RECORD).is_file():  # every fit names its scenario so
        name = f"{path.parent.name.removesuffix('-fit')}-fitted"
    return Path("results", name + suffix)
