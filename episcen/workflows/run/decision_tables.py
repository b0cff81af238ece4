"""The tables of a scenario's `ratios` and `economics`."""

from collections.abc import Sequence

import numpy as np

from episcen.analysis.economics import (
    acceptability,
    acceptability_against_first,
    frontier,
    ratio_of_means,
    standings_against_first,
)
from episcen.errors import input_error
from episcen.expressions.graph import Floats
from episcen.scenario.spec.analysis_keys import EconomicsSpec
from episcen.scenario.spec.scenario_keys import ScenarioSpec
from episcen.storage.parquet import Table, from_rows
from episcen.workflows.run.summary_tables import Point

_PRICES = 61


def table_names(settings: ScenarioSpec) -> list[str]:
    return (["ratios"] if settings.ratios else []) + (["economics", "acceptability"] if settings.economics else [])


def has_own_reference(settings: ScenarioSpec, arms: Sequence[str]) -> bool:
    """With --arm the reference may be another, and a published ratio is then not comparable."""
    return arms[0] == next(iter(settings.arms), arms[0])


def decision_tables(point: Point, settings: ScenarioSpec) -> dict[str, list[Table]]:
    tables = {"ratios": _ratios(point, settings)} if settings.ratios and len(point.metrics) > 1 else {}
    return tables | (_economics(point, settings.economics) if settings.economics else {})


def _ratios(point: Point, settings: ScenarioSpec) -> list[Table]:
    arms, tables = list(point.metrics), []
    for name, spec in settings.ratios.items():
        assert spec
        counted = point.of(spec.averted or spec.added or "")
        top = -counted if spec.averted else counted
        bottom = point.of(spec.per) - point.of(spec.per)[0] if spec.per else np.broadcast_to(counted[0], top.shape)
        by_arm = {str(arm): cited.value for arm, cited in spec.published.items() if has_own_reference(settings, arms)}
        for n, arm in enumerate(arms[1:], 1):
            estimate, low, high = ratio_of_means(top[n] - top[0], bottom[n])
            row = {
                "reference": arms[0],
                "ratio": name,
                "estimate": estimate,
                "low": low,
                "high": high,
                "published": np.nan if by_arm.get(arm) is None else by_arm[arm],
            }
            tables.append(point.keyed(arm, from_rows([row])))
    return tables


def _economics(point: Point, spec: EconomicsSpec) -> dict[str, list[Table]]:
    arms, price = list(point.metrics), spec.willingness_to_pay
    costs, effects = point.of(spec.cost), point.of(spec.effect)
    for name, values in ((spec.cost, costs), (spec.effect, effects)):
        if np.isnan(values).any():
            raise input_error(
                f"the metric '{name}' is missing in some replicates, so the arms cannot be priced", name.location
            )
    more_cost, more_effect = (costs - costs[0]).mean(axis=1), (effects - effects[0]).mean(axis=1)
    are_rivals = spec.against == "all"

    def weighed(price: float) -> tuple[Floats, Floats]:
        """Each arm's chance of being the best, and the value of perfect information."""
        if not are_rivals:
            return acceptability_against_first(costs, effects, price)
        chances, worth = acceptability(costs, effects, price)
        return chances, np.full(len(arms), worth)

    dominances = (frontier if are_rivals else standings_against_first)(more_cost, more_effect)
    chances, worth = weighed(price)
    prices = _prices(price, [dominance.icer for dominance in dominances if dominance.against is not None])
    curve = [weighed(each) for each in prices]
    tables: dict[str, list[Table]] = {"economics": [], "acceptability": []}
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
            "evpi": worth[n],
        }
        tables["economics"].append(point.keyed(arm, from_rows([row])))
        along = {
            "chance_best": np.array([best[n] for best, _ in curve]),
            "evpi": np.array([value[n] for _, value in curve]),
        }
        tables["acceptability"].append(point.keyed(arm, {"willingness_to_pay": prices, **along}))
    return tables


def _prices(price: float, icers: list[float]) -> Floats:
    """Of the acceptability curve, which reaches past the dearest efficient step, within reason."""
    highest = max(2 * price, 1.5 * max(icers, default=0)) or 1.0
    if price:
        highest = min(highest, 10 * price)
    return np.unique([price, *(float(f"{each:.4g}") for each in np.linspace(0, highest, _PRICES))])
