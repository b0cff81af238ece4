"""Impossible rates, splits and counts: finding them before a run, and the words for those that an engine finds."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from episcen.engines.system import ROUNDING, Fault, FaultKind, Hazard
from episcen.errors import InputError, Problem
from episcen.expressions.graph import Evaluator, Floats, Input, Mask, View
from episcen.models.checks.tails import BOUND_IT, warn_of_tails
from episcen.models.compartmental.structure.dynamics import Dynamics
from episcen.models.compartmental.structure.transitions import Arc
from episcen.models.context.draws import Uniforms

_NOT_NEGATIVE = "it must be a finite number, 0 or more; max(0, x) bounds it"


def explain_fault(fault: Fault, dynamics: Dynamics, first_replicate: int | None) -> InputError:
    """Turn an engine's fault into an error that names the transition, the cell and the day."""
    arc = [*dynamics.engine_hazards, *dynamics.counts, *dynamics.conveyors][fault.transition][0]
    when = f" on day {fault.day}"
    if first_replicate is not None:
        when += f" of replicate {first_replicate + fault.replicate}"
    return InputError(_problem(fault.kind, arc, fault.row, fault.value, when, dynamics))


def _problem(kind: FaultKind, arc: Arc, row: int, value: float, when: str, dynamics: Dynamics) -> Problem:
    layout = dynamics.layout
    if kind is FaultKind.AMOUNT:
        where = f" in {layout.strata.cell_names(arc.value.axes)[row]}" if arc.value.axes else ""
    else:
        where = layout.in_cell(int(arc.cells[row]))
    if kind is FaultKind.OVERFLOW:
        message = f"the model explodes: '{arc.name}' moves more people than can be counted{where}{when}"
        return Problem(message, arc.location, "see that its rate has the right units, and that growth has a limit")
    if kind is FaultKind.STIFF and dynamics.conveyors:
        stay = dynamics.conveyors[0][0].name
        message = f"with a stay such as that of '{stay}', the ODE engine cannot follow a rate that is very fast"
        message += f" or that switches without end, as one does{when}"
        hint = f"'{arc.name}' is the busiest; slow it down, give the stay `stages` instead, or use another engine"
        return Problem(message, arc.location, hint)
    if kind is FaultKind.STIFF:
        message = f"the ODE engine cannot follow a jumping rate beside one as fast as '{arc.name}'{where}{when}"
        return Problem(message, arc.location, "slow it down, make the jump an intervention, or use another engine")
    if kind is FaultKind.SHARE:
        found = "a probability that is not a number" if np.isnan(value) else "probabilities below 0, or above 1 in all,"
        message = f"the split of '{arc.name}' has {found}"
        hint = "each must be from 0 to 1, and they must add up to no more than 1"
        location, reads = (arc.spec.to or arc.spec).location, arc.law.route.shares.reads
    else:
        message = f"the {arc.spec.law} of '{arc.name}' is {_shown(value, arc, layout.stages_of[arc.name])}"
        hint = "it must be above 0" if arc.spec.law == "duration" else _NOT_NEGATIVE
        location, reads = arc.location, arc.value.reads
    return Problem(message + where + when, location, f"{hint}; {BOUND_IT}" if reads & Input.DRAWS else hint)


def _shown(value: float, arc: Arc, stages: int) -> str:
    """An engine's hazard or amount, in the terms that the transition is written in."""
    if arc.spec.duration:
        value = stages / value if value else np.inf
    if np.isnan(value):
        return "not a number"
    if value < 0:
        return "negative" if arc.spec.flow else f"negative ({value:.4g})"
    return f"{value:g}"


@dataclass(frozen=True)
class _NonNegative:
    """Values of an arc that must be finite, and 0 or more."""

    arc: Arc
    kind: FaultKind
    view: View
    matters: Mask  # the elements where there are people

    def impossible(self, values: Floats) -> Mask:
        lowest = -ROUNDING if self.kind is FaultKind.SHARE else 0  # `rest` is a difference, so it has rounding errors
        return np.asarray(~((values >= lowest) & (values < np.inf)))


def _non_negative_values(dynamics: Dynamics, state: Floats) -> Iterator[_NonNegative]:
    is_peopled = state[dynamics.layout.by_cell].sum(axis=1) > 0
    for arc in dynamics.arcs:
        law = arc.law
        # A value that never changes matters in a cell with anyone in it, since they may come to this transition.
        now = np.append(state, 1)[law.route.sources] > 0
        ever, changing = now | is_peopled[arc.cells], Input.STATE | Input.TIME
        if isinstance(law, Hazard):
            yield _NonNegative(arc, FaultKind.RATE, law.rate, now if law.rate.reads & changing else ever)
        else:
            is_used = np.isin(np.arange(law.amounts.index.size), law.pools)
            yield _NonNegative(arc, FaultKind.AMOUNT, law.amounts, is_used)
        shares = law.route.shares
        yield _NonNegative(arc, FaultKind.SHARE, shares, (now if shares.reads & changing else ever)[:, None])


def check_day_zero(dynamics: Dynamics, state: Floats, evaluate: Evaluator) -> None:
    """Report each rate, split and count that is impossible on day 0."""
    for checked in _non_negative_values(dynamics, state):
        values = evaluate(checked.view)[0]
        if (wrong := checked.impossible(values) & checked.matters).any():
            row = int(np.argwhere(wrong)[0, 0])
            problem = _problem(checked.kind, checked.arc, row, values[wrong][0], " on day 0", dynamics)
            dynamics.diagnostics.error(problem.message, problem.location, problem.hint)


def check_coverages(dynamics: Dynamics, draws: Floats) -> None:
    """Raise if an `up_to` is no share with these draws, on day 0 and before interventions."""
    for coverage in dynamics.transitions.coverages.values():
        if not coverage.share.reads & Input.STATE:
            coverage.require_share(dynamics.scope.at_start(draws)(coverage.share))


def warn_of_distributions(dynamics: Dynamics, state: Floats) -> None:
    """Warn of a distribution whose tail makes a rate, a split or a number of people impossible."""
    scope = dynamics.scope
    if not scope.draws.keys:
        return
    medians = scope.draws.values(Uniforms())
    all_checked = list(_non_negative_values(dynamics, np.where(state.any(), state, 1)))
    filled = with_no_empty_slot(state)[None]

    def require_possible(draws: Floats) -> None:
        dynamics.initial.state(draws)
        check_coverages(dynamics, draws)
        for on in (0, 1) if scope.interventions else (0,):
            inputs = {Input.STATE: filled, Input.SWITCHES: np.full((1, scope.switches.size), on)}
            evaluate = scope.at_start(np.vstack([medians, draws]), inputs)
            for checked in all_checked:
                wrong = checked.impossible(evaluate(checked.view))
                matters = checked.matters | bool(checked.view.reads & Input.STATE)
                if (wrong & ~wrong[0] & matters).any():  # what is wrong at the medians too is no tail's doing
                    raise InputError

    warn_of_tails(scope, require_possible)


def with_no_empty_slot(state: Floats) -> Floats:
    """The state with a few people added to every slot, so that no factor hides behind a count of 0."""
    return np.asarray(state + state.sum() * 1e-4 / len(state))
