"""What can be found wrong with a compartmental model before it runs, and the words for what an engine finds."""

import numpy as np

from episcen.engines.system import OUTSIDE, Fault, Hazard, Trouble
from episcen.errors import InputError, Problem
from episcen.expressions.graph import Evaluator, Floats, Input, View
from episcen.models.compartmental.dynamics import Dynamics
from episcen.models.compartmental.layout import Mask
from episcen.models.compartmental.next_generation import NextGeneration
from episcen.models.compartmental.transitions import Leg
from episcen.models.draws import extremes

_LONGER_STAY = 1.10
_HIGHER_R0 = 1.05


def explain(fault: Fault, dynamics: Dynamics, first_replicate: int | None) -> InputError:
    leg = [*dynamics.hazards, *dynamics.counts][fault.transition][0]
    when = f" on day {fault.day}"
    if first_replicate is not None:
        when += f" of replicate {first_replicate + fault.replicate}"
    return InputError(_problem(fault.trouble, leg, fault.row, fault.value, when, dynamics))


def _problem(trouble: Trouble, leg: Leg, row: int, value: float, when: str, dynamics: Dynamics) -> Problem:
    law, layout = leg.spec.law, dynamics.layout
    location = getattr(leg.spec, law).location
    if trouble is Trouble.AMOUNT:
        where = f" in {layout.strata.cell_names(leg.value.axes)[row]}" if leg.value.axes else ""
    else:
        where = layout.in_cell(int(leg.cells[row]))
    if trouble is Trouble.OVERFLOW:
        message = f"the model explodes: '{leg.name}' moves more people than can be counted{where}{when}"
        return Problem(message, location, "see that its rate has the right units, and that growth has a limit")
    if trouble is Trouble.SHARE:
        found = "a probability that is not a number" if np.isnan(value) else "probabilities below 0, or above 1 in all,"
        hint = "each must be from 0 to 1, and they must add up to no more than 1"
        return Problem(f"the split of '{leg.name}' has {found}{where}{when}", (leg.spec.to or leg.spec).location, hint)
    if law == "duration":
        value = leg.spec.stages / value if value else np.inf
    shown = "not a number" if np.isnan(value) else "negative" if value < 0 else f"{value:g}"
    if value < 0 and law != "flow":
        shown += f" ({value:.4g})"
    hint = (
        "a duration must be above 0"
        if law == "duration"
        else "it must be a finite number, 0 or more; max(0, x) bounds it"
    )
    return Problem(f"the {law} of '{leg.name}' is {shown}{where}{when}", location, hint)


def _tests(leg: Leg, dynamics: Dynamics, state: Floats) -> list[tuple[Trouble, View, Mask]]:
    """Each value of a leg, with the elements that matter: those where there are people."""
    in_source = np.append(state, 1)[leg.law.route.sources] > 0
    in_cell = sum(state[slots].sum(axis=1) for slots in dynamics.layout.slots.values())
    in_use = in_source | (np.asarray(in_cell)[leg.cells] > 0)

    def used(view: View) -> Mask:
        return np.asarray(in_source if view.reads & (Input.STATE | Input.TIME) else in_use)

    shares = (Trouble.SHARE, leg.law.route.shares, used(leg.law.route.shares)[:, None])
    if isinstance(leg.law, Hazard):
        return [(Trouble.RATE, leg.law.rate, used(leg.law.rate)), shares]
    return [
        (Trouble.AMOUNT, leg.law.amounts, np.isin(np.arange(leg.law.amounts.index.size), leg.law.pools)),
        shares,
    ]


def _impossible(trouble: Trouble, values: Floats) -> Mask:
    return np.asarray(~((values >= (-1e-9 if trouble is Trouble.SHARE else 0)) & (values < np.inf)))


def check_day_zero(dynamics: Dynamics, state: Floats, evaluate: Evaluator) -> None:
    for leg in dynamics.transitions.legs:
        for trouble, view, used in _tests(leg, dynamics, state):
            values = evaluate(view)[0]
            if (wrong := _impossible(trouble, values) & used).any():
                problem = _problem(trouble, leg, int(np.argwhere(wrong)[0, 0]), values[wrong][0], " on day 0", dynamics)
                dynamics.scope.report.error(problem.message, problem.location, problem.hint)


def check_distributions(dynamics: Dynamics, state: Floats) -> None:
    """Refuse a distribution whose tail makes a rate, a split or a number of people impossible."""
    scope = dynamics.scope
    # With someone in every slot, a negative factor cannot hide behind a count of 0.
    crowded = (state + state.sum() * 1e-4 / len(state))[None]
    for keys, levels in extremes(scope.draws):
        draws = scope.draws.values(levels)
        dynamics.initial.state(draws, whole=False)
        for on in range(1 + bool(scope.interventions)):
            evaluate = scope.at_start(
                draws, {Input.STATE: crowded, Input.SWITCHES: np.full((1, len(scope.interventions)), on)}
            )
            for leg in dynamics.transitions.legs:
                for trouble, view, used in _tests(leg, dynamics, np.where(state.any(), state, 1)):
                    wrong = _impossible(trouble, evaluate(view)) & (used | bool(view.reads & Input.STATE))
                    # The first row has every value at its median.
                    if (tails := (wrong & ~wrong[0]).reshape(len(wrong), -1).any(axis=1)).any():
                        part = "split" if trouble is Trouble.SHARE else leg.spec.law
                        raise scope.impossible_draw(keys[tails.argmax()], f"the {part} of '{leg.name}'")


def warn_of_long_steps(
    dynamics: Dynamics, evaluate: Evaluator, dt: float, r0: float | None, stepped_r0: float | None
) -> None:
    report, hint = dynamics.scope.report, "use a smaller `dt`, or the gillespie engine"
    for leg, hazard in dynamics.hazards:
        rates = evaluate(hazard.rate)[0]
        exposure = rates[np.isfinite(rates)].max(initial=0) * dt
        if leg.spec.duration and exposure > 0 and (factor := exposure / -np.expm1(-exposure)) > _LONGER_STAY:
            message = f"dt = {dt:.4g} lengthens the stay before '{leg.name}' by {factor - 1:.0%}"
            report.warn(message, leg.spec.duration.location, hint)
    if r0 and stepped_r0 and stepped_r0 > _HIGHER_R0 * r0:
        written = dynamics.scope.surroundings.settings.written.at("dt")
        report.warn(
            f"dt = {dt:.4g} raises R0 by {stepped_r0 / r0 - 1:.0%}",
            written.location if written else None,
            hint,
        )


def warn_of_mixing(dynamics: Dynamics, matrix: NextGeneration) -> None:
    strata, report, travelled = dynamics.layout.strata, dynamics.scope.report, dynamics.transitions.travelled
    infections = [leg for leg, _ in matrix.infections if (leg.law.route.sources != OUTSIDE).all()]
    pooled = travelled.union(*(leg.value.pooled for leg in infections))
    apart = [axis for axis in strata.names if axis not in pooled and len(strata.labels[axis]) > 1]
    if infections and apart:
        message = (
            f"the strata of {' and '.join(apart)} never infect each other: "
            f"'{infections[0].name}' is worked out cell by cell"
        )
        report.warn(message, infections[0].spec.location, "use mix(contacts, I), or sum(I) / sum(N)")
    for axis in sorted(travelled & dynamics.scope.mixed_over):
        message = f"mix adds over '{axis}', which people travel along, so they infect each other without travelling"
        report.warn(
            message,
            infections[0].spec.location if infections else None,
            f"write mix(contacts, I, within={axis})",
        )
