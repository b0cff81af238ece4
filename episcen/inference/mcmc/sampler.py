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
_GOOD_R_HAT, _GOOD_R_HAT_WITH_CHANCE, _GOOD_ESS = 1.01, 1.015, 400
_MOST_STEPS, _MOST_STEPS_WITH_CHANCE = 100_000, 10_000  # of each chain, unless its length is given
_FIRST_WINDOW = 100
_BLOCKS, _BLOCKS_WITH_CHANCE = (32, 256), (32, 64)  # the fewest and the most steps between two chances to save
_MOST_KEPT = 1000  # steps of each chain; then they are thinned
_TOO_SLOW = 5  # a window ends if it would have to be so many times as long
_MOST_AHEAD = 8  # local proposals of one chain in a call of the model
_POINTS_A_DRAW = 10  # so many of a window's points are remembered for each independent draw that it is worth
_REMEMBERED = 0.85  # the share of the older points that are kept at each new window


@dataclass
class Chains:
    """All that the rest of the run depends on."""

    places: Floats  # each chain's scores, and then their log likelihood
    particles: int
    known: Floats  # the scores that the mixture was fitted to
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
        return self.steps or (_MOST_STEPS_WITH_CHANCE if self.target.has_chance else _MOST_STEPS)

    def _chains_from(self, population: Population, random: np.random.Generator) -> Chains:
        count = _CHAINS_WITH_CHANCE if self.target.has_chance else _CHAINS
        places = random.choice(population.places, count, replace=False)
        known = population.places[:, :-1]
        chains = Chains(
            places=places,
            particles=population.particles,
            known=known,
            mixture=fit_mixture(known, random),
            chances=population.chances,
            tally=Tally(),
            kept=np.empty((count, 0, places.shape[1])),
            next_look=min(_FIRST_WINDOW, self._most_steps // 4),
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
        good = _GOOD_R_HAT_WITH_CHANCE if self.target.has_chance else _GOOD_R_HAT
        each = np.maximum((r_hats - 1) / (good - 1), _GOOD_ESS / sizes)
        return np.inf if np.isnan(each).all() else float(np.nanmax(each))

    def _start_window(self, chains: Chains, random: np.random.Generator) -> None:
        places = chains.kept.reshape(-1, chains.places.shape[1])
        # A slow window alone holds too few independent points, and would give a worse proposal than the last.
        worth = np.nan_to_num(r_hat_and_ess(chains.kept[:, :, :-1])[1], nan=len(chains.kept)).mean()
        new = _thinned(places[:, :-1], int(_POINTS_A_DRAW * worth))
        old = _thinned(chains.known, int(_REMEMBERED * len(chains.known)))
        chains.known = np.vstack(
            [half[n] for n in range(2) for half in (np.array_split(old, 2), np.array_split(new, 2))]
        )
        chains.mixture = fit_mixture(chains.known, random)
        chains.chances, chains.tally = chains.tally.chances(), Tally()
        self._choose_particles(chains, places, random)
        chains.kept = chains.kept[:, :0]
        chains.warm_up = chains.steps
        chains.thinning = 1


def _thinned(points: Floats, most: int) -> Floats:
    return points.take(np.linspace(0, len(points) - 1, min(most, len(points))).astype(int), axis=0)
