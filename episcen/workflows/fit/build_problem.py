"""A scenario's `fit` block, as a problem for the methods of fitting."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from episcen import limits
from episcen.errors import input_error, listed
from episcen.execution.batches import evaluate
from episcen.execution.pool import ModelRef, Pool
from episcen.execution.progress import Progress
from episcen.expressions.graph import Floats
from episcen.inference.problem import FitProblem
from episcen.models.build import build_models
from episcen.models.context.draws import Uniforms
from episcen.models.core.interface import Batch, Model
from episcen.models.core.observations import Observation
from episcen.scenario.resolved import LoadedScenario
from episcen.scenario.spec.analysis_keys import FitSpec
from episcen.scenario.yaml.document import Text
from episcen.workflows.fit.noise_laws import noise_laws
from episcen.workflows.fit.read_reports import held_out_of, observations_of
from episcen.workflows.fit.with_estimates import FitScenarios, key_of
from episcen.workflows.run.run_record import seed_of

Measure = Callable[[Batch], Floats]  # from a batch's series to each observation's value


class FitSetup:
    """The data and the model of a fit, and the names of the values to estimate (`keys`)."""

    def __init__(self, scenario: LoadedScenario, spec: FitSpec, method: str) -> None:
        self.spec, self.method, self.seed = spec, method, seed_of(scenario)
        own = scenario.settings.engine
        engines = {"likelihood": "ode", "abc": "binomial" if own == "ode" else own, "mcmc": own}
        self.scenarios = FitScenarios(scenario, spec, engines[method])
        self.scenarios.warn_of_what_is_replaced()
        self.observations = observations_of(self.scenarios)
        self.scenarios.last_day = int(max(observation.spans.end.max() for observation in self.observations))
        limits.require_within(self.scenarios.last_day, limits.DAYS, "days of data", spec.location)
        self.held_out = held_out_of(self.scenarios)
        ends = [int(observation.spans.end.max()) for observation in self.held_out]
        self.derived = self.scenarios.for_fitting(max(ends, default=0))
        self.model: Model = build_models(self.derived)[0]
        if self.model.has_chance and method == "likelihood":
            message = "maximum likelihood cannot fit a model with a random walk or noise on a rate"
            raise input_error(message, spec.location, "use --method mcmc, or `episcen forecast`")
        self.laws = noise_laws(self.spec, self.observations, self.model)
        self.spread_keys = [law.key for law in self.laws if law.key]  # of the noises whose spread is unknown
        drawn = self.model.scope.draws.keys
        # The drawn values of each estimate: one, or one for each group or knot.
        self.keys_of = {name: [key for key in drawn if key.partition("[")[0] == key_of(name)] for name in spec.estimate}
        self.keys = [key for own in self.keys_of.values() for key in own]
        limits.require_within(len(self.keys), limits.ESTIMATES, "values to estimate", spec.location)
        if (others := [key for key in drawn if key not in self.keys]) and method == "likelihood":
            message = f"uncertain values that are not estimated are held at their medians: {listed(others)}"
            scenario.diagnostics.warn(message, spec.location, "--method abc draws them instead, and mcmc samples them")
        self._replicates_used = 0

    def problem(self, pool: Pool, progress: Progress, observations: Sequence[Observation]) -> FitProblem:
        """The problem of predicting these observations: the data to fit, or those that are held out."""
        model_ref = ModelRef(self.model, self.derived, (0,))
        pool.prepare(model_ref, progress.announce)
        ends = np.cumsum([0, *(len(one.spans.values) for one in observations)]).tolist()
        predict = partial(self._simulate if self.method == "abc" else partial(self._solve, progress), pool, model_ref)
        return FitProblem(
            partial(predict, partial(self._observed_in, observations)),
            self.values,
            np.concatenate([one.spans.values for one in observations]),
            [slice(first, end) for first, end in pairwise(ends)],
            [law.fixed(one) for law, one in zip(self.laws, observations, strict=True)],
            self._parameter_numbers(),
        )

    def _parameter_numbers(self) -> np.ndarray:
        """A number for each unknown. The knots of one parameter share theirs."""
        labels = [
            name if self.scenarios.knots(self.spec.estimate[name]) else key
            for name, keys in self.keys_of.items()
            for key in keys
        ]
        distinct = list(dict.fromkeys(labels))
        return np.array([distinct.index(label) for label in labels])

    def values(self, chosen: Floats) -> Floats:
        """The parameters' own values at some levels of their priors: (sets, unknowns)."""
        draws = self.model.scope.draws
        return draws.values(self._uniforms(chosen))[:, [draws.keys[key][0] for key in self.keys]]

    def _uniforms(self, chosen: Floats, seed: int | None = None, first: int = 0) -> Uniforms:
        return Uniforms(seed, range(first, first + len(chosen)), dict(zip(self.keys, chosen.T, strict=True)))

    def _simulate(self, pool: Pool, model_ref: ModelRef, measure: Measure, chosen: Floats) -> Floats:
        """Predict with the stochastic model, and with new replicates at each call."""
        uniforms = self._uniforms(chosen, self.seed, self._replicates_used)
        self._replicates_used += len(chosen)
        return evaluate(pool, model_ref, uniforms, Progress(), measure)

    def _solve(self, progress: Progress, pool: Pool, model_ref: ModelRef, measure: Measure, chosen: Floats) -> Floats:
        """Predict with the ODE."""
        progress.advance(0)
        means = evaluate(pool, model_ref, self._uniforms(chosen), Progress(), measure)
        if not np.isfinite(means).all():
            hint = "is something divided by 0?"
            raise input_error("an observed output is not a number on some days", self.spec.location, hint)
        return means

    def _observed_in(self, observations: Sequence[Observation], batch: Batch) -> Floats:
        outputs = [one.output for one in self.model.series]
        means = [one.of(batch.series[:, :, outputs.index(one.output)]) for one in observations]
        for observe, observation, own in zip(self.spec.observe.values(), observations, means, strict=True):
            if observe.out_of:
                _require_shares(own / observation.scale, observation, observe.output)
        return np.hstack(means)


def _require_shares(shares: Floats, observation: Observation, output: Text) -> None:
    for replicate, report in np.argwhere((shares < -1e-9) | (shares > 1 + 1e-9))[:1]:
        day, value = observation.spans.first[report], shares[replicate, report]
        message = f"with binomial noise the output is a share, and on day {day:g} it is {value:.4g}"
        raise input_error(message, output.location, "divide it by the people, as in `R / N`")
