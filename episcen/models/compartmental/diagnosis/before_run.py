"""Warnings of a compartmental model that runs, but most likely not as it was meant to."""

from collections.abc import Sequence

import numpy as np

from episcen.engines.system import OUTSIDE, Switch
from episcen.expressions.graph import Evaluator, Floats, Input, View, nodes_under, whole
from episcen.expressions.syntax import Operation, parse
from episcen.models.compartmental.diagnosis.impossible_values import with_no_empty_slot
from episcen.models.compartmental.diagnosis.values_ahead import CHANGING, values_ahead
from episcen.models.compartmental.r0.infected_states import InfectedStates
from episcen.models.compartmental.r0.reproduction_number import R0
from episcen.models.compartmental.structure.dynamics import Dynamics
from episcen.models.compartmental.structure.transitions import Arc

_LONGER_STAY = 1.10
_HIGHER_R0 = 1.05
_SHORTER_STEPS = "use a smaller `dt`, or the gillespie engine"


def warn_of_rates(r0: R0) -> None:
    """Warn of a textbook's beta S I / N that is miswritten, where a hazard per person is asked for."""
    dynamics, diagnostics = r0.dynamics, r0.dynamics.diagnostics
    for arc, _ in dynamics.hazards:
        # With no `to` it may well be meant, as deaths from crowding are.
        if arc.spec.rate and arc.spec.to is not None and _grows_with_source(arc, dynamics, r0.start):
            source = arc.spec.origin[0]
            message = f"the rate of '{arc.name}' is in proportion to '{source}', but a rate is already per person there"
            diagnostics.warn(message, arc.location, f"leave out '{source}', or write `flow` for people a day in all")
    for arc in (flow.arc for flow in r0.disease.infections):
        units = arc.value.units
        if arc.spec.rate and units.degree < 0:
            message = f"the rate of '{arc.name}' is divided by a number of people twice"
            diagnostics.warn(message, arc.location, "mix(contacts, I) already divides by the size of each group")
        elif arc.spec.rate and any(units.powers[axis] < 0 for axis in arc.value.not_addable(dynamics.layout.strata)):
            message = f"the rate of '{arc.name}' divides everyone's cases by the size of each group"
            diagnostics.warn(message, arc.location, "add up both, as in sum(I) / sum(N), or use mix(contacts, I)")


def _grows_with_source(arc: Arc, dynamics: Dynamics, evaluate: Evaluator) -> bool:
    sources, view = dynamics.layout.slots_of(arc.spec.origin), arc.value.view
    if not np.isin(dynamics.scope.slots_read_by(view), sources).any():
        return False
    states = np.tile(with_no_empty_slot(evaluate.input(Input.STATE)[0]), (2, 1))
    states[:, sources] = [[1e-6], [2e-6]]
    probe = dynamics.scope.at_start(evaluate.input(Input.DRAWS), {Input.STATE: states})
    for node in dynamics.scope.head_counts.intersection(nodes_under([view])):
        probe.pin(node, evaluate(whole(node)))
    single, double = probe(view)
    return bool(single.any() and np.allclose(double, 2 * single, rtol=1e-3, atol=0))


def warn_of_repeated_totals(dynamics: Dynamics, evaluate: Evaluator) -> None:
    """Warn of `doses * uptake`, with uptake by age, which gives each group all the doses unless it adds up to 1."""
    scope = dynamics.scope
    for arc in dynamics.arcs:
        text = arc.spec.count or arc.spec.flow
        product = parse(text) if text and arc.value.own_axes else None
        if not isinstance(product, Operation) or "*" not in product.operators:
            continue
        assert text
        with scope.using(text, f"the {arc.spec.law} of '{arc.name}'"):
            signed = zip(("*", *product.operators), product.operands, strict=True)
            factors = [scope.compile(operand) for operator, operand in signed if operator == "*"]
            grouped = [factor for factor in factors if factor.own_axes]
            if len(grouped) != 1 or len(factors) == 1 or grouped[0].units.degree:
                continue
            shares, axes = evaluate(grouped[0].view), " and ".join(grouped[0].own_axes)
            if shares.max() <= 1 and shares.sum() > 1.001:
                hint = f"its shares add up to {shares.sum():.3g}; make that 1, or give the number by {axes} too"
                scope.warn(f"one number is repeated in each group of {axes}", hint)


def warn_of_mixing(disease: InfectedStates) -> None:
    dynamics = disease.dynamics
    strata, travelled = dynamics.layout.strata, dynamics.transitions.travelled
    infections = [flow.arc for flow in disease.infections if flow.source != OUTSIDE]
    location = infections[0].location if infections else None
    passing = [flow.arc for flow in (*disease.infections, *disease.shedding)]
    pooled = travelled.union(*(arc.value.units.pooled.union(arc.spec.move) for arc in passing))
    apart = " and ".join(axis for axis in strata.names if axis not in pooled and len(strata.labels[axis]) > 1)
    if infections and apart:
        message = f"the strata of {apart} never infect each other: '{infections[0].name}' is worked out cell by cell"
        dynamics.diagnostics.warn(message, location, "use mix(contacts, I), or sum(I) / sum(N)")
    for axis in sorted(travelled & dynamics.scope.mixed_over):
        message = f"mix adds over '{axis}', which people travel along, so they infect each other without travelling"
        dynamics.diagnostics.warn(message, location, f"write mix(contacts, I, within={axis})")


def warn_of_fixed_flows(r0: R0) -> None:
    for arc in r0.matrix.fixed_flows(r0.before_disease):
        message = f"R0 leaves out the people that the flow of '{arc.name}' takes however few are infected"
        r0.dynamics.diagnostics.warn(message, arc.location, "for a limit on a rate, write min(limit, rate * I)")


def warn_of_raised_r0(r0: R0) -> None:
    scope = r0.dynamics.scope
    written, dt = scope.context.settings.written.at("dt"), 1 / scope.context.settings.steps_per_day
    if r0.value and (stepped := r0.matrix.radius(r0.before_disease, dt)) > _HIGHER_R0 * r0.value:
        message = f"dt = {dt:.4g} raises R0 by {stepped / r0.value - 1:.0%}"
        scope.diagnostics.warn(message, written.location if written else None, _SHORTER_STEPS)


def warn_of_short_stays(dynamics: Dynamics, switches: Sequence[Switch], evaluate: Evaluator) -> None:
    dt = 1 / dynamics.settings.steps_per_day
    for arc, hazard in dynamics.engine_hazards:
        if arc.spec.duration and not arc.is_between_stages:
            distinct = View(hazard.rate.node, np.unique(hazard.rate.index))
            rates = (values for _, values in values_ahead(distinct, dynamics, switches, evaluate))
            exposure = dt * max(values[np.isfinite(values)].max(initial=0) for values in rates)
            if exposure > 0 and (factor := exposure / -np.expm1(-exposure)) > _LONGER_STAY:
                message = f"dt = {dt:.4g} lengthens the stay before '{arc.name}' by {factor - 1:.0%}"
                dynamics.diagnostics.warn(message, arc.location, _SHORTER_STEPS)


def warn_of_small_counts(dynamics: Dynamics, switches: Sequence[Switch], evaluate: Evaluator) -> None:
    """Warn of a count that moves nobody. Fractions carry over, so it must stay below 1 over the whole run."""
    for arc, count in dynamics.counts:
        if count.amounts.reads & Input.STATE:
            continue
        pools, totals = np.unique(count.pools), dict[int, Floats]()
        days_a_row = 1 if count.amounts.reads & CHANGING else dynamics.settings.days
        for schedule, amounts in values_ahead(count.amounts[pools], dynamics, switches, evaluate):
            totals[schedule] = totals.get(schedule, 0.0) + np.clip(amounts, 0, 1).sum(axis=0) * days_a_row
        most = np.max(list(totals.values()), axis=0)
        for n in np.flatnonzero((most > 1e-9) & (most < 1 - 1e-9))[:1]:
            where = f" in {dynamics.layout.strata.cell_names(arc.value.axes)[pools[n]]}" if arc.value.axes else ""
            message = f"the count of '{arc.name}'{where} adds up to {most[n]:.3g} in the run, which rounds to nobody"
            dynamics.diagnostics.warn(message, arc.location, "this engine counts whole people; a `flow` can be small")


def require_coverages(dynamics: Dynamics, switches: Sequence[Switch], evaluate: Evaluator) -> None:
    for coverage in dynamics.transitions.coverages.values():
        with dynamics.diagnostics.gathering():
            for _, values in values_ahead(coverage.share, dynamics, switches, evaluate):
                coverage.require_share(values)
