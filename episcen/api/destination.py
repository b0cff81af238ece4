"""Where a method's results and warnings go."""

import os
import shutil
import tempfile
import warnings
import weakref
from pathlib import Path

from episcen.errors import Diagnostics
from episcen.execution.progress import Progress

PathLike = str | os.PathLike[str]


class Destination:
    """The results folder `out`; or with none, a temporary one that lasts for as long as something refers to this."""

    def __init__(self, out: PathLike | None) -> None:
        if out:
            self.path = Path(out)
        else:
            scratch = Path(tempfile.mkdtemp(prefix="episcen-"))
            weakref.finalize(self, shutil.rmtree, scratch, ignore_errors=True)
            self.path = scratch / "results"


class PythonWarnings(Progress):
    """Passes a scenario's warnings on as Python's."""

    def __init__(self) -> None:
        self._told = 0

    def warn(self, diagnostics: Diagnostics) -> None:
        for warning in diagnostics.warnings[self._told :]:
            warnings.warn(warning.render("warning").removeprefix("warning: "), stacklevel=2)
        self._told = len(diagnostics.warnings)
