"""The data of a `fit` block: each column's reports, less those that are incomplete."""

import math
from dataclasses import replace

import numpy as np

from episcen.errors import Diagnostics, InputError, input_error
from episcen.expressions.graph import Floats
from episcen.inputs.series.spans import joined_spans
from episcen.inputs.tables.reading import Reading
from episcen.models.build import build_models
from episcen.models.core.observations import NONE_IN_THE_RUN, Observation, read_observed
from episcen.scenario.spec.analysis_keys import FitSpec
from episcen.scenario.spec.fields import as_number, is_number
from episcen.scenario.yaml.document import Text
from episcen.workflows.fit.with_estimates import FitScenarios

_NONE_AHEAD = ("the days that `ahead` holds out", "choose an earlier `to`, or set `ahead` to 0")
Window = tuple[float, float]  # the first day, and the day after the last


def observations_of(scenarios: FitScenarios, if_none: tuple[str, str] = NONE_IN_THE_RUN) -> list[Observation]:
    """The data to fit."""
    find_flows(scenarios)
    return [
        _with_incomplete(scenarios, column, _observation(scenarios, column, scenarios.window, if_none))
        for column in scenarios.spec.observe
    ]


def find_flows(scenarios: FitScenarios) -> None:
    """A first model says which outputs are flows, and so how their data are read."""

    def are_flows() -> dict[str, bool]:
        trial = replace(scenarios.for_fitting(), diagnostics=Diagnostics())
        scenarios.scenario.diagnostics.raise_errors()
        return {one.output: one.is_flow for one in build_models(trial)[0].series}

    measured = tuple(observe.output for observe in scenarios.spec.observe.values())
    is_flow = scenarios.scenario.files.remember((find_flows, measured, *scenarios.outputs.values()), are_flows)
    scenarios.scenario.diagnostics.raise_errors()
    scenarios.flows = [column for column, output in scenarios.outputs.items() if is_flow[output]]


def held_out_of(scenarios: FitScenarios) -> list[Observation]:
    spec = scenarios.spec
    _, first = scenarios.window  # they begin where the fitted data end
    if not spec.ahead:
        return []
    return [_observation(scenarios, column, (first, first + spec.ahead), _NONE_AHEAD) for column in spec.observe]


def reports_within(scenarios: FitScenarios, column: Text, window: Window) -> Observation | None:
    """Other reports of a column than the fitted: any known on the as-of date, then the rest as they are now."""
    files = scenarios.scenario.files
    if not files.known_on:
        return known_within(scenarios, column, window)
    known = known_within(scenarios, column, (window[0], min(window[1], files.known_on.day + 1)))
    now = scenarios.with_files(files.as_known_on(None))
    later = known_within(now, column, (known.spans.end[-1] if known else window[0], window[1]))
    return (
        replace(known, spans=joined_spans(known.spans, later.spans), scale=1.0) if known and later else known or later
    )


def known_within(scenarios: FitScenarios, column: Text, window: Window) -> Observation | None:
    """A look at other reports of a column, as they were known on the as-of date. It warns of nothing."""
    quiet = replace(scenarios.context, diagnostics=Diagnostics())
    loud, scenarios.context = scenarios.context, quiet
    try:
        return _observation(scenarios, column, window, NONE_IN_THE_RUN)
    except InputError:
        return None
    finally:
        scenarios.context = loud


def all_reports(scenarios: FitScenarios, column: Text, until: float = math.inf, days: int | None = None) -> Observation:
    """A column's reports up to a day, with those from before the run. `days` replaces the scenario's own."""
    return _observation(scenarios, column, (-math.inf, until), ("the file", ""), -math.inf, days)


def reading_of(spec: FitSpec, column: Text) -> Reading:
    """How a column's file is read: the options of `fit`, and over them the column's own."""
    observe, shared = spec.observe[column], spec.reading()
    return replace(shared, **{key: getattr(observe, key) for key in observe.written if hasattr(shared, key)})


def _observation(
    scenarios: FitScenarios,
    column: Text,
    window: Window,
    if_none: tuple[str, str],
    earliest: float = 0,
    days: int | None = None,
) -> Observation:
    observe = scenarios.spec.observe[column]
    reading, is_flow = reading_of(scenarios.spec, column), column in scenarios.flows
    days = days or (scenarios.spec.days if is_flow and "days" not in observe.written else observe.days)
    if observe.out_of and is_flow:
        hint = "give the share who would test positive, such as `R / N`; for counts of events use `negative_binomial`"
        raise input_error("with binomial noise the output is a share, not a count", observe.output.location, hint)

    def read(title: Text, reading: Reading) -> Observation:
        return read_observed(
            scenarios.context,
            scenarios.files[column],
            title,
            reading,
            is_flow,
            are_counts=observe.noise != "normal",
            window=window,
            days=days,
            if_none=if_none,
            earliest=earliest,
            is_alone=len(scenarios.spec.observe) == 1 and not observe.out_of,
            if_absent=f"to read another column, add --set fit.observe.{column}.column=NAME" * (title is column),
        )

    observation = replace(read(column, reading), output=scenarios.outputs[column])
    spans = observation.spans
    if not observe.out_of:
        return observation
    tested = np.full(len(spans.values), as_number(observe.out_of)) if is_number(observe.out_of) else None
    if tested is None:
        given = read(observe.out_of, replace(reading, column=None)).spans
        by_day = dict(zip(given.first, given.values, strict=True))
        tested = np.array([by_day.get(day, np.nan) for day in spans.first])
    return _as_survey(observation, tested, scenarios.files[column])


def _as_survey(observation: Observation, tested: Floats, file: Text) -> Observation:
    spans = observation.spans
    for n in np.flatnonzero(~(spans.values <= tested) | (spans.values % 1 > 0) | (tested % 1 > 0)):
        out_of = "an unknown number" if np.isnan(tested[n]) else f"{tested[n]:g}"
        message = f"line {spans.rows[n].line} of '{file}' has {spans.values[n]:g} positive out of {out_of}"
        hint = "give the whole numbers who were positive and who were tested; for a share use `noise: normal`"
        raise input_error(message, file.location, hint)
    if not tested.any():
        raise input_error(f"nobody was tested in '{file}'", file.location)
    return replace(observation, spans=spans[tested > 0], scale=tested[tested > 0])


def complete_until(scenarios: FitScenarios, column: Text) -> float:
    """The day on which the file's incomplete reports begin, if it has any."""
    reports, observe = all_reports(scenarios, column), scenarios.spec.observe[column]
    incomplete = (scenarios.spec if observe.incomplete is None else observe).incomplete or 0
    count = (incomplete if isinstance(incomplete, int) else len(incomplete)) - len(reports.later)
    return float(reports.spans.first[-count:][0]) if count > 0 else math.inf


def _with_incomplete(scenarios: FitScenarios, column: Text, observation: Observation) -> Observation:
    observe, count = scenarios.spec.observe[column], len(observation.spans.values)
    owner = scenarios.spec if observe.incomplete is None else observe
    if not (incomplete := owner.incomplete):
        return observation
    location = owner.written.key("incomplete").location
    # It is the file's latest reports that are incomplete. One that was cut short earlier has since been filled in.
    if isinstance(incomplete, int):
        if (incomplete := incomplete - len(observation.later)) <= 0:
            return observation
        if incomplete >= count:
            message = f"'{column}' has {count} report(s), so with {incomplete} incomplete none is left"
            raise input_error(message, location, "lower `incomplete`, or wait for more data")
        is_kept = np.arange(count) < count - incomplete
        scale = observation.scale if isinstance(observation.scale, float) else observation.scale[is_kept]
        account = [*observation.account, ("incomplete", f"the last {incomplete} of those, which are left out")]
        return replace(observation, spans=observation.spans[is_kept], scale=scale, account=account)
    if observe.out_of:
        raise input_error("a survey's report cannot be in part", location, f"give '{column}' `incomplete: 0`")
    shares = incomplete[: max(len(incomplete) - len(observation.later), 0)][-count:]
    words = ", ".join(f"{share:.0%}" for share in shares)
    account = [*observation.account, *[("incomplete", f"the last {len(shares)} of those hold {words}")] * bool(shares)]
    return replace(observation, scale=np.append(np.ones(count - len(shares)), shares), account=account)
