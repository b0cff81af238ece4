"""Timing in CPU seconds on one core, and checking that both sides give the same answer."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import episcen

ROUNDS = 3  # the quickest counts, on each side


@dataclass(frozen=True)
class Timing:
    seconds: float  # a replicate
    answers: ArrayLike  # one number from each replicate


def ours(source: Any, metric: str, replicates: int, command: str = "run", **options: Any) -> Timing:
    """The whole of a run, once compiled: reading, building, simulating, summarising and writing Parquet."""
    run = getattr(episcen.load(source), command)
    run(replicates=1, workers=1, **options)
    times = []
    for _ in range(ROUNDS):
        began = time.process_time()
        results = run(replicates=replicates, workers=1, **options)
        times.append(time.process_time() - began)
    return Timing(min(times) / replicates, results.replicates[metric].to_numpy()[:replicates])


def theirs(simulate: Callable[[int], float], replicates: int, warm: bool = True) -> Timing:
    """The simulation alone, with no summaries."""
    if warm:
        simulate(0)
    times, answers = [], []
    for round_ in range(ROUNDS):
        began = time.process_time()
        answers += [simulate(1 + round_ * replicates + n) for n in range(replicates)]
        times.append(time.process_time() - began)
    return Timing(min(times) / replicates, answers)


def compare(
    work: str, peer: str, own: Timing, other: Timing, target: float, slack: float = 0.0, per: float = 1.0
) -> None:
    """`slack` is how far, as a share, the answers may differ beyond chance, where the peer's model is not quite
    ours.
    """
    a, b = np.asarray(own.answers, dtype=float), np.asarray(other.answers, dtype=float)
    allowed = 5 * max(a.std(), b.std()) * np.sqrt(1 / len(a) + 1 / len(b)) + slack * abs(a.mean())
    if abs(a.mean() - b.mean()) > allowed:
        raise SystemExit(f"{work}: the answers differ: {a.mean():.6g} here, and {b.mean():.6g} from {peer}")
    ratio = other.seconds / own.seconds
    verdict = f"{ratio:5.1f}× (target {target:g}×{'' if ratio >= target else ', MISSED'})"
    print(f"{work:<34}{short(own.seconds / per):>9}  {peer:<11}{short(other.seconds / per):>9}  {verdict}", flush=True)


def short(seconds: float) -> str:
    unit, size = next((pair for pair in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)) if seconds >= pair[1]), ("ns", 1e-9))
    return f"{seconds / size:.3g} {unit}"
