"""The time step of a sweep point's arms: one for them all, and a warning if one that was given is too long."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from episcen.execution.open_pool import usable_cpus
from episcen.execution.pool import wait_interruptibly
from episcen.models.core.interface import Model

T = TypeVar("T")
Announce = Callable[[str], None]


def share_step(models: Sequence[Model], announce: Announce) -> None:
    """Give arms the shortest step that any of them needs, since only with one step do they share their draws."""
    needs = _of_each(models, lambda model: model.steps_needed(announce))
    for model, need in zip(models, needs, strict=True):
        model.steps = need and max(filter(None, needs))


def warn_of_step(models: Sequence[Model], announce: Announce) -> None:
    """Warn if the scenario's own `dt` changes a result, naming the arm where it does so most."""
    effects = _of_each(models, lambda model: model.step_effect(announce))
    found = [(effect.stepped / effect.own - 1, n) for n, effect in enumerate(effects) if effect]
    if not found:
        return
    change, n = max(found, key=lambda pair: abs(pair[0]))
    effect, case = effects[n], models[n].case
    assert effect
    stepped, own = (f"{float(f'{value:.3g}'):,.12g}" for value in (effect.stepped, effect.own))
    step = f"dt = {1 / case.settings.steps_per_day:.4g} {'raises' if change > 0 else 'lowers'}"
    arm = f" in the arm '{case.arm}'" if len(models) > 1 else ""
    message = f"{step} {effect.name} by {abs(change):.0%}{arm}: about {stepped}, where the model's is {own}"
    hint = "leave `dt` out, and a step is chosen that gives the model's own results"
    written = case.settings.written
    models[n].scope.diagnostics.warn(message, written[written.key("dt")].location, hint)


def _of_each(models: Sequence[Model], ask: Callable[[Model], T]) -> list[T]:
    """Ask each model, on other threads: a compile holds its thread for seconds, and only the main one hears Ctrl-C."""
    executor = ThreadPoolExecutor(usable_cpus(), thread_name_prefix="episcen")
    try:
        return [wait_interruptibly(answer) for answer in [executor.submit(ask, model) for model in models]]
    finally:
        executor.shutdown(wait=False, cancel_futures=True)
