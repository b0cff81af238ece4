"""The tables of a scenario's `ratios` and `economics`."""

from collections.abc import Iterator, Sequence

import numpy as np

from episcen.analysis.economics import (
    acceptability,
    acceptability_against_first,
    dominance_against_first,
    frontier,
    ratio_of_means,
)
from episcen.errors import input_error
from episcen.expressions.graph import Floats
from episcen.scenario.spec.analysis_keys import EconomicsSpec
from episcen.scenario.spec.scenario_keys import ScenarioSpec
from episcen.storage.parquet import from_rows
from episcen.workflows.run.summary_tables import NamedRows, SweepPoint

_CURVE_PRICES = 61


def decision_table_names(settings: ScenarioSpec) -> list[str]:
    return (["ratios"] if settings.ratios else []) + (["economics", "acceptability"] if settings.economics else [])


def has_own_reference(settings: ScenarioSpec, arms: Sequence[str]) -> bool:
    """Whether the first arm is the scenario's own first.

    With --arm it may not be, and published ratios do not apply.
    """
    return arms[0] == next(iter(settings.arms), arms[0])


def decision_tables(point: SweepPoint, settings: ScenarioSpec) -> Iterator[NamedRows]:
    """The rows of `ratios`, `economics` and `acceptability`, as far as the scenario asks for them."""
    if len(point.metrics) > 1:
        yield from _ratios(point, settings)
    if settings.economics:
        yield from _economics(point, settings.economics)


def _ratios(point: SweepPoint, settings: ScenarioSpec) -> Iterator[NamedRows]:
    arms = list(point.metrics)
    for name, spec in settings.ratios.items():
        assert spec
        counted = point.metric(spec.averted or spec.added or "")
        top = -counted if spec.averted else counted
        per = point.metric(spec.per) if spec.per else None
        bottom = np.broadcast_to(counted[0], top.shape) if per is None else per - per[0]
        by_arm = {str(arm): cited.value for arm, cited in spec.published.items() if has_own_reference(settings, arms)}
        for n, arm in enumerate(arms[1:], 1):
            estimate, low, high = ratio_of_means(top[n] - top[0], bottom[n])
            published = np.nan if by_arm.get(arm) is None else by_arm[arm]
            row = {"reference": arms[0], "ratio": name, "estimate": estimate, "low": low, "high": high}
            yield "ratios", point.keyed(arm, from_rows([row | {"published": published}]))


def _economics(point: SweepPoint, spec: EconomicsSpec) -> Iterator[NamedRows]:
    arms, price = list(point.metrics), spec.willingness_to_pay
    costs, effects = point.metric(spec.cost), point.metric(spec.effect)
    for name, values in ((spec.cost, costs), (spec.effect, effects)):
        if np.isnan(values).any():
            message = f"the metric '{name}' is missing in some replicates, so the arms cannot be priced"
            raise input_error(message, name.location)
    more_cost = (costs - costs[0]).mean(axis=1)
    more_effect = (effects - effects[0]).mean(axis=1)
    are_rivals = spec.against == "all"
    dominances = (frontier if are_rivals else dominance_against_first)(more_cost, more_effect)
    weigh = acceptability if are_rivals else acceptability_against_first
    chances, evpi = weigh(costs, effects, price)
    prices = _curve_prices(price, [dominance.icer for dominance in dominances if dominance.against is not None])
    chance_curves, evpi_curves = np.stack([weigh(costs, effects, each) for each in prices], axis=-1)
    for n, (arm, dominance) in enumerate(zip(arms, dominances, strict=True)):
        row = {
            "cost": costs[n].mean(),
            "effect": effects[n].mean(),
            "incremental_cost": more_cost[n],
            "incremental_effect": more_effect[n],
            "status": dominance.status,
            "compared_with": "" if dominance.against is None else arms[dominance.against],
            "icer": dominance.icer,
            "willingness_to_pay": price,
            "net_benefit": price * more_effect[n] - more_cost[n],
            "chance_best": chances[n],
            "evpi": evpi[n],
        }
        yield "economics", point.keyed(arm, from_rows([row]))
        curve = {"willingness_to_pay": prices, "chance_best": chance_curves[n], "evpi": evpi_curves[n]}
        yield "acceptability", point.keyed(arm, curve)


def _curve_prices(price: float, icers: list[float]) -> Floats:
    """The prices along the acceptability curve, which reaches past the highest ICER, within reason."""
    highest = max(2 * price, 1.5 * max(icers, default=0)) or 1.0
    if price:
        highest = min(highest, 10 * price)
    return np.unique([price, *(float(f"{each:.4g}") for each in np.linspace(0, highest, _CURVE_PRICES))])
