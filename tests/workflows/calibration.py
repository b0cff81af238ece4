"""Forecasts of data that were simulated from the model, with its unknowns drawn from their priors."""

from dataclasses import replace

import numpy as np

from episcen.execution.progress import Progress
from episcen.inference.filtering.learning import learn
from episcen.inference.filtering.particle_filter import ParticleFilter
from episcen.scenario.load import load_scenario
from episcen.workflows.forecast.present import on_threads
from episcen.workflows.forecast.setup import ForecastOptions, ForecastSetup


def rank(truth, sample, random):
    """Uniform from 0 to 1 if the sample has the truth's distribution. Ties are broken at random."""
    return np.mean(sample < truth) + random.random() * np.mean(sample == truth)


def ranks_of_the_truth(scenario, options: ForecastOptions, trials):
    """For each trial: the rank of each unknown, then of the first series' first and last reports to come."""
    setup, random = ForecastSetup(load_scenario(scenario), options, reports_only=True), np.random.default_rng(5)
    with on_threads(setup, 1, Progress()):
        problem, count = setup.problem(), len(setup.targets)
        scores = random.standard_normal((trials, len(problem.is_smooth)))
        world = ParticleFilter(problem.start(scores, 99), problem.data, random)
        world.data = [replace(series, values=None) for series in problem.data]
        list(world.stages(setup.days))
        reports = [world.predicted(n, random) for n in range(2 * count)]
        for trial in range(trials):
            known = [replace(problem.data[n], values=reports[n][:, trial]) for n in range(count)]
            learnt = learn(replace(problem, data=[*known, *problem.data[count:]]), setup.particles, trial)
            own = learnt.last.filter
            list(own.stages(setup.days))
            ahead = own.predicted(count, random)
            pairs = [*zip(scores[trial], own.particles.scores.T, strict=True)]
            pairs += [(reports[count][period, trial], ahead[period]) for period in (0, -1)]
            yield [rank(truth, sample, random) for truth, sample in pairs], learnt
