"""`make bench` runs them all, and `make bench ONLY="wallis sir"` some."""

import os
import sys

os.environ["OPENBLAS_NUM_THREADS"] = "1"

from benchmarks import commands, shapes, studies

BENCHMARKS = (
    *(studies.wallis, studies.sharucd, studies.polynesia),
    *(shapes.sir, shapes.country, shapes.regions, shapes.stratified, shapes.seirs),
    *(commands.startup, commands.workers, commands.growth, commands.saving, commands.threshold, commands.dask),
)

if __name__ == "__main__":
    by_name = {benchmark.__name__: benchmark for benchmark in BENCHMARKS}
    if unknown := set(sys.argv[1:]) - by_name.keys():
        raise SystemExit(f"no benchmark {', '.join(unknown)}; choose from: {', '.join(by_name)}")
    for name in sys.argv[1:] or by_name:
        by_name[name]()
