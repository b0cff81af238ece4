"""Compiling, keeping and linking kernels, and doing without our own loader, all tried on small kernels."""

import ctypes
import json
import math
import os
import platform
import re
import subprocess
import sys
from pathlib import Path

import llvmlite.binding as llvm
import pytest

from episcen.engines.jit.linker import LinkError, link, linker_works
from episcen.engines.jit.loader import cache_folder
from episcen.engines.jit.object_files import needed_symbols
from episcen.engines.jit.processor import target_machine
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


@pytest.mark.slow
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


SMALL_KERNELS = """
import math
import numpy as np
from episcen.engines.jit import simd, simd_math
from episcen.engines.jit.decorators import inline, noinline
from episcen.engines.jit.loader import kernel
from episcen.engines.jit.pointers import as_pointers

@noinline
def large(x):
    for n in range(3):
        x = math.exp(-x) + math.log(x) * math.sin(x) + math.cos(x) ** 2 + math.log1p(x) + x**0.3 + math.floor(x)
        x = abs(math.exp(-x) + math.log(x) * math.sin(x) + math.log1p(x) + x**0.7 / (n + 2) + math.expm1(-x))
    return x

@inline
def wrapper(x):
    return large(x)

@kernel
def first(x):
    x[0] = wrapper(x[0])

@kernel
def second(x):
    for n in range(len(x)):
        x[n] = large(x[n]) + large(x[n] + 1) * large(x[n] + 2)
    simd.store_chunk(as_pointers(x), 0, simd_math.log(simd.load_chunk(as_pointers(x), 0)))
    return len(x)
"""
RUN_SMALL = """
import json, sys
import numpy as np
from episcen.engines.jit import linker, loader
def fail(*_):
    raise OSError("injected")
{fault}
said, numbers = [], []
for name in sys.argv[1:]:
    x = np.linspace(0.1, 9, 64)
    with loader.announcing("test", said.append):
        numbers += [loader.Kernel("small", name)(x), *x]
print(json.dumps({{"said": said, "numbers": numbers, "numba": "numba" in sys.modules}}))
"""


def run_small(folder, *names, fault="", **variables):
    """Run some of SMALL_KERNELS in a new process, with the folder as its cache."""
    folder.mkdir(exist_ok=True)
    (folder / "small.py").write_text(SMALL_KERNELS, encoding="utf-8")
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder), "PYTHONPATH": str(ROOT)} | variables
    command = [sys.executable, "-c", RUN_SMALL.format(fault=fault), *names]
    return json.loads(subprocess.check_output(command, cwd=folder, env=environment))


def kept(folder):
    return {path.read_bytes() for path in folder.rglob("small.second-*")}


@pytest.fixture(scope="module")
def usual(tmp_path_factory):
    """A folder where both kernels have been compiled, and what they gave."""
    folder = tmp_path_factory.mktemp("usual")
    return folder, run_small(folder, "first", "second")


def test_object_code_is_the_same_whatever_was_compiled_before(usual, tmp_path):
    run_small(tmp_path, "second")
    assert len(kept(tmp_path)) == 1 and kept(tmp_path) == kept(usual[0])


def test_a_kernel_from_disk_needs_no_numba_and_gives_the_same_numbers(usual):
    folder, fresh = usual
    assert fresh["numba"] and not any("plain numba" in line for line in fresh["said"])
    assert run_small(folder, "first", "second") == {"said": [], "numbers": fresh["numbers"], "numba": False}


FAULTS = {
    "emitting": "import llvmlite.binding as llvm; llvm.TargetMachine.emit_object = fail",
    "linking a real kernel": "find = linker._address_of; linker._address_of = lambda s: s != 'log1p' and find(s)",
    "the linker's trial": "find = linker._address_of; linker._address_of = lambda s: find('sin' if s == 'exp' else s)",
    "numba's convention": "loader._PROTOTYPE = lambda _: lambda *_: 0",
    "numba's libraries": "from episcen.engines.jit import deferring; deferring._Part._optimize_functions = fail",
    "numba's modules": "sys.modules['episcen.engines.jit.deferring'] = None; "
    "sys.modules['episcen.engines.jit.codegen'] = None",
}


@pytest.mark.parametrize("fault", FAULTS)
def test_when_our_loader_fails_plain_numba_gives_the_same_numbers_and_the_run_says_so_once(usual, tmp_path, fault):
    outcome = run_small(tmp_path, "first", "second", fault=FAULTS[fault])
    assert outcome["numbers"] == usual[1]["numbers"]
    assert sum("using plain numba" in line for line in outcome["said"]) == 1
    assert not kept(tmp_path)


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="it names x86's features")
@pytest.mark.parametrize("variables", [{"NUMBA_CPU_NAME": "generic"}, {"NUMBA_CPU_FEATURES": "-avx"}])
def test_numbas_variables_choose_the_processor(usual, tmp_path, variables):
    if "+avx," not in os.environ.get("NUMBA_CPU_FEATURES", llvm.get_host_cpu_features().flatten()):
        pytest.skip("there is no AVX to do without")
    assert run_small(tmp_path, "first", "second", **variables)["numbers"] == usual[1]["numbers"]
    vzeroupper = b"\xc5\xf8\x77"
    assert [vzeroupper in code for code in (*kept(usual[0]), *kept(tmp_path))] == [True, False]
    assert {path.name for path in tmp_path.glob("kernels-*")} != {path.name for path in usual[0].glob("kernels-*")}


def calling(symbol, machine=None):
    """Object code whose function f passes a number on to the symbol."""
    body = f"%y = call double @{symbol}(double %x) ret double %y"
    module = llvm.parse_assembly(f"declare double @{symbol}(double) define double @f(double %x) {{ {body} }}")
    return (machine or target_machine()).emit_object(module)


def test_maths_comes_from_the_c_library_whatever_has_been_registered_with_llvm():
    # In a process of its own, since a registration cannot be undone.
    script = """
import ctypes
from tests.engines.test_compiling import calling, link, llvm
of_a_number = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)
impostor = of_a_number(lambda x: -1.0)
llvm.add_symbol("log1p", ctypes.cast(impostor, ctypes.c_void_p).value)
linked = link(calling("log1p"), "f")
print(of_a_number(linked.address)(0.3))
"""
    assert float(subprocess.check_output([sys.executable, "-c", script], cwd=ROOT)) == math.log1p(0.3)


def test_what_cannot_be_linked_is_an_error_and_the_process_goes_on():
    with pytest.raises(LinkError, match="has no no_such_symbol"):
        link(calling("no_such_symbol"), "f")
    with pytest.raises(LinkError, match="has no function g"):
        link(calling("exp"), "g")
    for damaged in (b"", calling("exp")[:70]):
        with pytest.raises(LinkError, match="cannot be read"):
            link(damaged, "f")
    linked = link(calling("exp"), "f")
    assert ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(linked.address)(0.3) == math.exp(0.3)
    assert linker_works()


@pytest.mark.parametrize("system", ["unknown-linux-gnu", "apple-darwin", "pc-windows-msvc-elf"])
def test_the_symbols_that_each_systems_object_code_needs(system):
    architecture = target_machine().triple.partition("-")[0]
    machine = llvm.Target.from_triple(f"{architecture}-{system}").create_target_machine(reloc="static", jit=True)
    assert needed_symbols(calling("_odd_name", machine)) == ["_odd_name"]
