"""The chains, from the warm-up until they have converged.

They run in windows. Within one the proposal is fixed, so its steps are those of an exact Markov chain. A window that
goes too slowly ends, and the proposal is fitted to it; only the last window is kept.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from episcen.expressions.graph import Floats
from episcen.inference.mcmc.convergence import r_hat_and_ess
from episcen.inference.mcmc.mixture import Mixture, fit_mixture
from episcen.inference.mcmc.moves import Moves, Tally
from episcen.inference.mcmc.particle_count import enough_particles
from episcen.inference.mcmc.target import Target
from episcen.inference.mcmc.tempering import Population

_CHAINS, _CHAINS_WITH_CHANCE = 8, 4  # r_hat asks the same length of each, so more chains cost more
GOOD_R_HAT, GOOD_ESS = 1.01, 400
MOST_STEPS, MOST_STEPS_WITH_CHANCE = 100_000, 10_000  # of each chain, unless its length is given
_FIRST_WINDOW = 100
_BLOCKS, _BLOCKS_WITH_CHANCE = (32, 256), (32, 64)  # the fewest and the most steps between two chances to save
_MOST_KEPT = 1000  # steps of each chain; then they are thinned
_TOO_SLOW = 5  # a window ends if it would have to be so many times as long
_MOST_AHEAD = 8  # local proposals of one chain in a call of the model
_FEWEST_PLACES = 4  # for each unknown, to say anything of the posterior's shape


@dataclass
class Chains:
    """All that the rest of the run depends on."""

    places: Floats  # each chain's scores, and then their log likelihood
    particles: int
    mixture: Mixture
    chances: Floats
    tally: Tally
    kept: Floats  # the window's places at every `thinning`-th step: (chains, steps, place)
    next_look: int
    steps: int = 0
    warm_up: int = 0  # the steps before the window
    thinning: int = 1
    progress: float = 0.0  # a guess at the share of the work that is done
    is_finished: bool = False

    @property
    def kept_steps(self) -> np.ndarray:
        """The numbers of the steps that are kept, from 1."""
        return self.warm_up + 1 + self.thinning * np.arange(self.kept.shape[1])


State = Population | Chains


@dataclass(frozen=True)
class Sampler:
    """Samples a posterior. `particles` and `steps`, of each chain, are chosen on the way unless they are given."""

    target: Target
    seed: int
    particles: int | None = None
    steps: int | None = None

    def run(self, state: State | None = None, reached: Callable[[State], None] = lambda state: None) -> Chains:
        """Go to the end. `reached` is shown each state on the way, and a run from one of those ends just the same."""
        if state is None:
            state = Population.first(self.target, self.particles if self.target.has_chance else 1, self._random(0))
        while isinstance(state, Population) or not state.is_finished:
            reached(state)
            if isinstance(state, Chains):
                self._advance(state, self._random(3, state.steps))
            elif state.power < 1:
                state.advance(self.target, self._random(1, state.degrees))
            else:
                state = self._chains_from(state, self._random(2))
        return state

    def _random(self, stage: int, turn: int = 0) -> np.random.Generator:
        return np.random.default_rng((self.seed, stage, turn))

    @property
    def _most_steps(self) -> int:
        return self.steps or (MOST_STEPS_WITH_CHANCE if self.target.has_chance else MOST_STEPS)

    def _chains_from(self, population: Population, random: np.random.Generator) -> Chains:
        count = _CHAINS_WITH_CHANCE if self.target.has_chance else _CHAINS
        places = random.choice(population.places, count, replace=False)
        mixture = fit_mixture(population.places[:, :-1], random)
        first_look = min(_FIRST_WINDOW, self._most_steps // 4)
        chains = Chains(
            places, population.particles, mixture, population.chances, Tally(), places[:, None][:, :0], first_look
        )
        self._choose_particles(chains, population.places, random)
        return chains

    def _choose_particles(self, chains: Chains, places: Floats, random: np.random.Generator) -> None:
        if not self.target.has_chance or self.particles:
            return
        particles = enough_particles(self.target, places[:, :-1], chains.particles, random)
        if particles > chains.particles:  # a lucky estimate from fewer would hold its chain for long
            scores = chains.places[:, :-1]
            chains.places = np.column_stack([scores, self.target.at(scores, particles, random)])
        chains.particles = particles

    def _advance(self, chains: Chains, random: np.random.Generator) -> None:
        window = chains.steps - chains.warm_up
        blocks = _BLOCKS_WITH_CHANCE if self.target.has_chance else _BLOCKS
        count = min(int(np.clip(chains.steps // 4, *blocks)), chains.next_look - chains.steps)
        at = partial(self.target.at, particles=chains.particles, random=random)
        ahead = int(np.clip(self.target.cheap_batch // (len(chains.places) * chains.particles), 1, _MOST_AHEAD))
        path = Moves(chains.mixture, chains.chances, at, random, chains.tally).steps(chains.places, count, ahead)
        chains.places = path[:, -1]
        chains.steps += count
        chains.kept = np.hstack([chains.kept, path[:, -window % chains.thinning :: chains.thinning]])
        if chains.kept.shape[1] > _MOST_KEPT:
            chains.kept = chains.kept[:, ::2]
            chains.thinning *= 2
        if chains.steps == chains.next_look:
            self._look(chains, random)

    def _look(self, chains: Chains, random: np.random.Generator) -> None:
        """Finish, go on with the window, or start a new one."""
        window, most = chains.steps - chains.warm_up, self._most_steps
        shortfall = self._shortfall(chains)
        is_first = not chains.warm_up
        chains.is_finished = chains.steps >= most or (shortfall <= 1 and not self.steps and not is_first)
        expected = self.steps or min(chains.warm_up + window * max(shortfall, 1), most)
        chains.progress = max(chains.progress, chains.steps / expected)
        # Windows grow, so that a proposal is never judged on less than the last was.
        is_judged = window >= chains.warm_up / 2
        if is_first or (shortfall > _TOO_SLOW and is_judged and chains.steps <= most / 2):
            self._start_window(chains, random)
            more = max(chains.steps // 2 + 1, _FIRST_WINDOW)
        else:
            more = max(window // 4, _FIRST_WINDOW)
        chains.next_look = min(chains.steps + more, most)

    def _shortfall(self, chains: Chains) -> float:
        """About how many times as long the window must be. Both 1 / ess and r_hat - 1 fall as one over its length."""
        values = self.target.values(chains.kept[:, :, :-1].reshape(-1, chains.places.shape[1] - 1))
        r_hats, sizes = r_hat_and_ess(values.reshape(*chains.kept.shape[:2], -1))
        each = np.maximum((r_hats - 1) / (GOOD_R_HAT - 1), GOOD_ESS / sizes)
        return np.inf if np.isnan(each).all() else float(np.nanmax(each))

    def _start_window(self, chains: Chains, random: np.random.Generator) -> None:
        places = chains.kept.reshape(-1, chains.places.shape[1])
        # Chains that have hardly moved would give a proposal that is too narrow, so the old one stands in for a part.
        different, fewest = len(np.unique(places[:, 0])), _FEWEST_PLACES * places.shape[1]
        borrowed = len(places) * fewest // max(different, fewest) if different < 5 * fewest else 0
        halves = [
            np.vstack([half, chains.mixture.sample(borrowed // 2, random)])
            for half in np.array_split(places[:, :-1], 2)
        ]
        chains.mixture = fit_mixture(np.vstack(halves), random)
        chains.chances, chains.tally = chains.tally.chances(), Tally()
        self._choose_particles(chains, places, random)
        chains.kept = chains.kept[:, :0]
        chains.warm_up = chains.steps
        chains.thinning = 1
