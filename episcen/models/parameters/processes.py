"""Chance that goes on during a run: a parameter's random walk, and white noise on a rate.

An engine draws both. To numpy, and so to R0 and the checks, a walk stays at its start and the noise is 1.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from episcen.errors import input_error
from episcen.expressions.graph import Input, Op, constant, elementwise, read
from episcen.expressions.quantity import Quantity, in_order, number, spread
from episcen.models.checks.placement import require_plain, require_reading
from episcen.models.context.base_scope import BaseScope
from episcen.scenario.spec.parameter_keys import NoiseSpec, WalkSpec
from episcen.scenario.yaml.document import Text


def random_walk(scope: BaseScope, name: str, spec: WalkSpec, by: Sequence[str], what: str) -> Quantity:
    """A value that takes a step at the start of each day after the first. Each group of `by` walks by itself."""
    start = require_plain(scope.expression(spec.start, what), what, spec.start.location)
    require_reading(start, ~Input.STATE, f"the start of {what}", spec.start.location)
    kept = number(1)
    if spec.returns_in is not None:
        days = _size(scope, spec.returns_in, f"the `returns_in` of {what}")
        kept = scope.apply(Op.EXP, scope.apply(Op.DIVIDE, number(-1), days))
    sd = _size(scope, spec.log_sd or spec.sd or spec.start, f"the step of {what}")
    walk = _process(scope, Op.WALK, name, by, sd, kept)
    if spec.sd is not None:
        return scope.apply(Op.ADD, start, walk)
    if (scope.at_start()(start.view) < 0).any():
        raise input_error(f"{what} walks on a log scale, so it cannot start below 0", spec.start.location, "give `sd`")
    return scope.apply(Op.MULTIPLY, start, scope.apply(Op.EXP, walk))


def with_noise(scope: BaseScope, name: str, spec: NoiseSpec, rate: Quantity, is_per_person: bool) -> Quantity:
    """A rate times gamma white noise: in a step of dt days, a factor with mean 1 and variance sd² / dt."""
    by = [scope.strata.require(axis, axis.location) for axis in spec.by]
    sd = _size(scope, spec.gamma.sd, f"the noise of '{name}'")
    noisy = scope.apply(Op.MULTIPLY, rate, _process(scope, Op.GAMMA_NOISE, f"noise of {name}", by, sd))
    settings = scope.context.settings
    if settings.engine != "binomial" or settings.has_dt or not is_per_person:
        return noisy
    # With a chosen step the chance of leaving is h dt. That needs a small h dt, which no step gives white noise.
    exposure = scope.apply(Op.MULTIPLY, noisy, Quantity(elementwise(Op.STEP, read(Input.TIME, 0))))
    chance = scope.apply(Op.SUBTRACT, number(1), scope.apply(Op.EXP, scope.apply(Op.MULTIPLY, number(-1), exposure)))
    is_large = scope.apply(Op.LESS, number(1e-8), exposure)
    lessened = scope.apply(Op.SELECT, is_large, scope.apply(Op.DIVIDE, chance, exposure), number(1))
    return replace(scope.apply(Op.MULTIPLY, noisy, lessened), units=noisy.units)


def _size(scope: BaseScope, text: Text, what: str) -> Quantity:
    value = require_plain(scope.expression(text, what), what, text.location)
    require_reading(value, ~Input.STATE, what, text.location)
    if not (scope.at_start()(value.view) >= 0).all():
        raise input_error(f"{what} must be 0 or more", text.location)
    return value


def _process(scope: BaseScope, op: Op, name: str, by: Sequence[str], *sizes: Quantity) -> Quantity:
    """One process for each group of `by`, and of the strata that its sizes vary by. Its name gives its stream."""
    if not scope.draws_processes:
        hint = "make it uncertain with a distribution, or give it `over_time`"
        raise input_error(
            f"'{name}' cannot be a random walk here: only a compartmental model's engines draw one", hint=hint
        )
    strata = scope.strata
    axes = strata.ordered((*by, *(axis for size in sizes for axis in size.axes)))
    digests = (hashlib.blake2b(f"{name}[{cell}]".encode(), digest_size=6) for cell in strata.cell_names(axes))
    identities = np.reshape([int.from_bytes(digest.digest()) for digest in digests], strata.shape(axes))
    view = elementwise(op, read(Input.TIME, 0), constant(identities), *(spread(size, axes, strata) for size in sizes))
    return in_order(Quantity(view, axes), strata)
