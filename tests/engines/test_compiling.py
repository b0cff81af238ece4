"""The kernels' cache, tried on a small kernel: concurrent first runs, damage, and nowhere to write."""

import os
import re
import subprocess
import sys
from pathlib import Path

from episcen.engines.jit.loader import cache_folder
from tests.conftest import ROOT

PROBE = """
import numpy as np
from episcen.engines.jit.loader import announcing
from episcen.engines.network.spread import shuffle
order = np.zeros(5, np.int32)
with announcing("test", print):
    shuffle(np.uint64(1), order, np.zeros(1, np.uint64))
assert sorted(order) == [0, 1, 2, 3, 4]
"""


def compiles(cache, processes=1):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    running = [
        subprocess.Popen([sys.executable, "-c", PROBE], env=environment, stdout=subprocess.PIPE)
        for _ in range(processes)
    ]
    said = [process.communicate()[0] for process in running]
    assert not any(process.returncode for process in running)
    return any(b"Compiling" in text for text in said)


def test_the_cache(tmp_path):
    assert compiles(tmp_path, processes=3) and not compiles(tmp_path)
    for path in tmp_path.rglob("spread.*"):
        path.write_bytes(path.read_bytes()[:40])
    assert compiles(tmp_path) and not compiles(tmp_path)
    (tmp_path / "file").touch()
    assert compiles(tmp_path / "file")


def test_editing_any_kernel_or_anything_that_it_imports_changes_the_caches_key(monkeypatch):
    sources = {path: path.read_text(encoding="utf-8") for path in (ROOT / "episcen").rglob("*.py")}
    compiled = {path for path, text in sources.items() if re.search(r"^ *@(kernel|inline|noinline)$", text, re.M)}
    imported = {name for path in compiled for name in re.findall(r"^from (episcen\S*) import", sources[path], re.M)}
    modules = compiled | ({ROOT / f"{name.replace('.', '/')}.py" for name in imported} & sources.keys())
    assert {"binomial_lanes.py", "graphs.py", "samplers.py", "limits.py", "triggers.py"} <= {
        path.name for path in modules
    }
    keys, read = {cache_folder.__wrapped__()}, Path.read_bytes
    for edited in modules:
        monkeypatch.setattr(Path, "read_bytes", lambda path, edited=edited: read(path) + b"#" * path.samefile(edited))
        keys.add(cache_folder.__wrapped__())
    assert len(keys) == len(modules) + 1
