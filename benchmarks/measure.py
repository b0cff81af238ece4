"""Timing in CPU seconds on one core, and checking that both sides give the same answer."""

import itertools
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

import episcen

ROUNDS = 5  # the sides take turns, since a shared machine's speed drifts; each one's quickest counts


class Timing(NamedTuple):
    seconds: float  # a replicate
    answers: ArrayLike  # one number from each replicate


Side = Callable[[], Timing]  # one round


def ours(source: Any, metric: str, replicates: int, command: str = "run", **options: Any) -> Side:
    """The whole of a run, once compiled: reading, building, simulating, summarising and writing Parquet."""
    run = getattr(episcen.load(source), command)
    run(replicates=1, workers=1, **options)

    def one_round() -> Timing:
        began = time.process_time()
        results = run(replicates=replicates, workers=1, **options)
        return Timing((time.process_time() - began) / replicates, results.replicates[metric].to_numpy()[:replicates])

    return one_round


def theirs(simulate: Callable[[int], float], replicates: int) -> Side:
    """The simulation alone, with no summaries. A compile falls in the first round, which is then not the quickest."""
    seeds = itertools.count(1)

    def one_round() -> Timing:
        began = time.process_time()
        answers = [simulate(next(seeds)) for _ in range(replicates)]
        return Timing((time.process_time() - began) / replicates, answers)

    return one_round


def race(own: Side, other: Side) -> tuple[Timing, Timing]:
    """Our rounds repeat the same replicates, while a peer's go on to new ones."""
    own_rounds, other_rounds = zip(*((own(), other()) for _ in range(ROUNDS)), strict=True)
    return (
        Timing(min(one.seconds for one in own_rounds), own_rounds[0].answers),
        Timing(min(one.seconds for one in other_rounds), np.concatenate([one.answers for one in other_rounds])),
    )


def compare(work: str, peer: str, we: Side, they: Side, target: float, slack: float = 0, per: float = 1) -> None:
    """`slack` is the share by which the answers may differ beyond chance, where the peer's model is not quite ours."""
    own, other = race(we, they)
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
