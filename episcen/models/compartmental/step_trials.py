"""What the binomial engine's step does to a model's results, measured on the chain's mean.

The error of a step is in proportion to its length, so two lengths give both the error and the model's own value. A
difference that does not shrink so, such as that of a trigger which fires a day later, is not the step's.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from episcen.engines.system import Fault, Stepping
from episcen.errors import Diagnostics
from episcen.expressions.graph import Floats, Mask
from episcen.models.core.interface import Metric, SeriesInfo, StepEffect

_FEWEST_STEPS = 10
_MOST_STEPS = 1280
_MOST_WORK = 2e9  # exits × steps in one trial: a few seconds
_AIM = 0.025  # for a chosen step, which leaves room for the noise of a run
_WORTH_A_WARNING = 0.05
_ROUGH = 0.1  # from an error this small, the model's own value is good to about 1%


class StepTrials:
    """Runs the chain's mean with steps of several lengths, and compares the results.

    The results are the metrics, each compartment's peak and each transition's total.
    """

    def __init__(
        self,
        expected: Callable[[Stepping], Floats],
        evaluate: Callable[[Floats], Floats],
        metrics: Sequence[Metric],
        series: Sequence[SeriesInfo],
        work_a_step: int,
        hazards: Floats,
        ticks: int = 1,
    ) -> None:
        """`expected` gives the mean daily series, and `evaluate` their metrics. `hazards` are each slot's greatest.

        The steps of a day must be a multiple of `ticks`.
        """
        self.ticks = ticks
        self._expected, self._evaluate = expected, evaluate
        self._means: dict[Stepping, Floats] = {}
        self.metrics = [n for n, metric in enumerate(metrics) if not metric.is_yes_no]
        self.peaks = [n for n, one in enumerate(series) if one.role == "compartment"]
        self.totals = [n for n, one in enumerate(series) if one.role == "transition"]
        self.names = [f"'{metrics[n].name}'" for n in self.metrics]
        self.names += [f"the peak of '{series[n].output}'" for n in self.peaks]
        self.names += [f"the total of '{series[n].output}'" for n in self.totals]
        self.most = min(_MOST_STEPS, _MOST_WORK / max(work_a_step, 1) / 2)
        self.fastest = hazards[hazards <= self.most / 2].max(initial=0)  # any faster is meant to take no time

    def _daily(self, stepping: Stepping) -> Floats:
        if stepping not in self._means:
            self._means[stepping] = self._expected(stepping)
        return self._means[stepping]

    def _results(self, stepping: Stepping, beside: Stepping) -> Floats:
        """The results with one step. Where it and `beside` both leave under a person, as in a tail, they agree."""
        daily, other = self._daily(stepping), self._daily(beside)
        sizes = np.maximum(abs(daily), abs(other))
        peaks = np.nan_to_num(sizes).max(axis=1, keepdims=True)
        daily = np.where(sizes < np.where(peaks > 10, 1, 1e-6 * peaks), (daily + other) / 2, daily)
        people = np.append(daily[0][:, self.peaks].max(axis=0), daily[0][:-1, self.totals].sum(axis=0))
        return np.append(self._evaluate(daily)[0, self.metrics], np.maximum(people, 1))

    def _gaps(self, coarse: Stepping, fine: Stepping) -> Floats:
        """The log ratio of each result with the two steps. Whole numbers that differ by 1 count as equal."""
        a, b = self._results(coarse, fine), self._results(fine, coarse)
        with np.errstate(all="ignore"):
            gaps = np.nan_to_num(np.log(a / b), posinf=0, neginf=0)
        return np.where((a % 1 == 0) & (b % 1 == 0) & (abs(a - b) <= 1), 0, gaps)

    def _gaps_on_halving(self, steps: int) -> Floats:
        return self._gaps(Stepping(steps, True), Stepping(2 * steps, True))

    def _is_off(self, steps: int, tolerance: float) -> Mask:
        gaps = self._gaps_on_halving(steps)
        is_off = 2 * abs(gaps) > tolerance
        return is_off & _shrinks(gaps, self._gaps_on_halving(2 * steps), least=-0.25) if is_off.any() else is_off

    def _limit(self, steps: int) -> Floats:
        """The results extrapolated to a step of length 0."""
        fine = self._results(Stepping(2 * steps, True), Stepping(steps, True))
        return np.asarray(fine * np.exp(-self._gaps_on_halving(steps)))

    def _off_by_steps(self, first: int, tolerance: float) -> dict[int, Mask]:
        """Which results are off at each number of steps, up to where none is or the trials grow too long."""
        while first < self.fastest:  # until a stay lasts a step, errors follow no rule
            first *= 2
        off_by_steps = {first: self._is_off(first, tolerance)}
        while off_by_steps[first].any() and 4 * first <= self.most:
            first *= 2
            off_by_steps[first] = self._is_off(first, tolerance)
        return off_by_steps

    def needed(self, diagnostics: Diagnostics) -> int:
        """The steps a day that keep the results the model's own. It warns of one that no step within reach keeps."""
        fewest = math.lcm(_FEWEST_STEPS, 2 * self.ticks)  # so that each tick can fall halfway through its time
        try:
            off_by_steps = self._off_by_steps(fewest, _AIM)
        except Fault:  # the run will meet it too, and say where
            return fewest
        last = max(off_by_steps)
        # What is off by half at any step is a stay that is meant to take no time, and is not worth the cost.
        is_hopeless = off_by_steps[last] & (abs(self._gaps_on_halving(last)) > 0.6)
        for n in np.flatnonzero(off_by_steps[last] & (2 * abs(self._gaps_on_halving(last)) > _WORTH_A_WARNING))[:1]:
            message = f"the model is too fast for the binomial engine's step, so {self.names[n]} is off by more than 5%"
            diagnostics.warn(message, hint="use the gillespie or the ode engine, or slow down its fastest transition")
        return min((n for n, is_off in off_by_steps.items() if not (is_off & ~is_hopeless).any()), default=last)

    def effect(self, stepping: Stepping) -> StepEffect | None:
        """This step's greatest effect on a metric, or with no metrics on any result. None if it is small."""
        try:
            return self._effect(stepping)
        except Fault:
            return None

    def _effect(self, stepping: Stepping) -> StepEffect | None:
        steps = max(self._off_by_steps(self.ticks * math.ceil(_FEWEST_STEPS / 2 / self.ticks), _ROUGH))
        reference = Stepping(2 * steps, True)

        def errors(chain: Stepping) -> Floats:
            gaps = self._gaps(chain, reference)
            return np.where(gaps != 0, gaps + self._gaps_on_halving(steps), 0)[: len(self.metrics) or None]

        found = errors(stepping)
        is_large = abs(np.expm1(found)) > _WORTH_A_WARNING
        if is_large.any():
            is_large &= _shrinks(found, errors(Stepping(2 * stepping.steps)))
        if not is_large.any():
            return None
        worst = int(np.where(is_large, abs(found), 0).argmax())
        return StepEffect(self.names[worst], self._results(stepping, reference)[worst], self._limit(steps)[worst])


def _shrinks(gaps: Floats, at_half_the_step: Floats, least: float = 0.25) -> Mask:
    """Whether gaps shrink as a step's errors do: by about half, or not yet where a stay is shorter than the step."""
    with np.errstate(all="ignore"):
        ratios = at_half_the_step / gaps
    return np.asarray((ratios > least) & (ratios < np.where(abs(gaps) > 0.3, 1.05, 0.8)))
