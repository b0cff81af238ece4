"""`make bench` runs them all, and `make bench ONLY="wallis sir"` some. `ISA=native` lifts the limit to AVX2."""

import argparse
import os
import platform
from collections.abc import Callable

from episcen.engines.jit.processor import processor

# The x86-64 levels 2 and 3, by LLVM's names for their features.
_SSE4 = {"64bit", "cmov", "crc32", "cx8", "cx16", "fxsr", "mmx", "popcnt", "sahf"}
_SSE4 |= {"sse", "sse2", "sse3", "ssse3", "sse4.1", "sse4.2"}
_AVX2 = _SSE4 | {"avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe", "xsave"}
_LEVELS = {"sse4.2": _SSE4, "avx2": _AVX2}


def limit_instructions(isa: str | None) -> str:
    """Set numba's variable, which our kernels, peers in numba and child processes all read. Returns what to print."""
    name, listed = processor()
    features = listed.split(",")
    already_set = bool({"NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES"} & os.environ.keys())
    isa = isa or ("avx2" if "+avx2" in features and not already_set else "native")
    if isa == "native":
        widest = next((one for one in ("avx512f", "avx2", "sse4.2", "sve", "neon") if f"+{one}" in features), None)
        chosen = "as NUMBA_CPU_* give it" if already_set else isa
        return f"Processor: {name} ({platform.machine()}). Instruction set: {chosen}{f' ({widest})' * bool(widest)}."
    if f"+{isa}" not in features:
        raise SystemExit(f"this processor ({name}) has no {isa}; use ISA=native")
    limited = (feature if feature[1:] in _LEVELS[isa] else f"-{feature[1:]}" for feature in features)
    os.environ["NUMBA_CPU_FEATURES"] = ",".join(limited)
    return f"Processor: {name} ({platform.machine()}). Instruction set: {isa}, for episcen and the peers in numba."


def benchmarks() -> dict[str, Callable[[], None]]:
    """Imported late, since numba and OpenBLAS read their variables as they load."""
    from benchmarks import commands, filtering, shapes, studies

    every = (
        *(studies.wallis, studies.sharucd, studies.polynesia, filtering.london),
        *(shapes.sir, shapes.country, shapes.regions, shapes.stratified, shapes.events, shapes.seirs),
        *(
            commands.startup,
            commands.workers,
            commands.fit,
            commands.growth,
            commands.saving,
            commands.threshold,
            commands.dask,
        ),
    )
    return {benchmark.__name__: benchmark for benchmark in every}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("only", nargs="*")
    parser.add_argument("--isa", choices=[*_LEVELS, "native"], help="by default avx2, where the processor has it")
    options = parser.parse_args()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    print(limit_instructions(options.isa), flush=True)
    by_name = benchmarks()
    if unknown := set(options.only) - by_name.keys():
        raise SystemExit(f"no benchmark {', '.join(unknown)}; choose from: {', '.join(by_name)}")
    for name in options.only or by_name:
        by_name[name]()


if __name__ == "__main__":
    main()
