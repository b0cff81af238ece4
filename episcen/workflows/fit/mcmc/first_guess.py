"""Where particle MCMC starts: about the values that one large filter learns. If that fails, no small one will do."""

import datetime
from collections.abc import Sequence

import numpy as np

from episcen.errors import InputError, input_error
from episcen.inference.filtering.learning import FilterProblem, Pass, Proposal, Watch, learn
from episcen.inference.filtering.particle_filter import ReportedSeries, Weighing
from episcen.number_format import figure
from episcen.workflows.fit.build_problem import FitSetup
from episcen.workflows.fit.model_particles import ModelParticles, ParticleModel

_PARTICLES = 4000
_IMPOSSIBLE = 6.0  # standard deviations from the nearest particle


def guess_by_filtering(setup: FitSetup, owner: ParticleModel, data: Sequence[ReportedSeries], seed: int) -> Proposal:
    """A distribution of the scores that is somewhat wider than their posterior."""
    misses: list[Weighing] = []

    def watcher(_: Pass[ModelParticles]) -> Watch:
        misses.clear()
        return lambda stage: misses.extend([one for one in stage.weighings if one.surprise > _IMPOSSIBLE][: not misses])

    problem = FilterProblem(owner.start, data, owner.is_smooth, has_chance=True)
    scores = learn(problem, _PARTICLES, seed, watcher).last.filter.particles.scores
    if misses:
        raise _collapse(setup, misses[0])
    return Proposal.about(scores, np.full(len(scores), 1 / len(scores)))


def _collapse(setup: FitSetup, miss: Weighing) -> InputError:
    column, observe = list(setup.spec.observe.items())[miss.series]
    spans, start = setup.observations[miss.series].spans, setup.derived.settings.start
    days = dict.fromkeys([int(spans.first[miss.report]), int(spans.end[miss.report]) - 1])
    ends = [str(start + datetime.timedelta(day)) if start else f"day {day}" for day in days]
    when = f"{'from' if ends[1:] else 'on'} {' to '.join(ends)}"
    expected = " to ".join(dict.fromkeys(figure(end, 3) for end in (miss.means.min(), miss.means.max())))
    value = figure(spans.values[miss.report], 6)
    message = f"the filter collapsed: the model cannot explain {column} = {value} {when}, where it expects {expected}"
    remedies = ["a `flow` of imported cases", "more initial cases"] if miss.means.max() < 1e-6 else []
    remedies += ["`noise: negative_binomial`"] if observe.noise == "poisson" else []
    remedies += ["a larger `sd`" if observe.sd else "a smaller `dispersion`"] if observe.spread else []
    remedies += ["wider ranges under `estimate`", "or a `random_walk` in the transmission rate"]
    hint = f"check line {spans.rows[miss.report].line} of '{setup.scenarios.files[column]}', "
    hint += f"and empty the cell if it is wrong;\n  or else try {', '.join(remedies)}"
    return input_error(message, column.location, hint)
