"""The scenarios that a fit derives from the user's: with priors or draws in the place of the estimates."""

import copy
import math
import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from episcen.errors import input_error, suggest
from episcen.expressions.graph import Input
from episcen.inputs.files import InputFiles
from episcen.models.context.build_context import BuildContext
from episcen.models.parameters.scope import Scope
from episcen.scenario.merge import assign, merge_keyed
from episcen.scenario.resolved import LoadedScenario, model_of
from episcen.scenario.spec.analysis_keys import EstimateSpec, FitSpec
from episcen.scenario.spec.fields import as_mapping
from episcen.scenario.spec.parameter_keys import NOTES
from episcen.scenario.spec.scenario_keys import ScenarioSpec
from episcen.scenario.yaml.document import Keyed, Text, from_python

# What stands for an estimated value, given its prior and the name of its drawn value.
StandIn = Callable[[EstimateSpec, str], Any]


class FitScenarios:
    """Rewrites a scenario as its `fit` block asks, with an output for each observed column."""

    def __init__(self, scenario: LoadedScenario, spec: FitSpec, engine: str) -> None:
        self.scenario, self.spec, self.engine = scenario, spec, engine
        self.context = BuildContext(scenario.settings, scenario.files, scenario.diagnostics)
        words = [re.sub(r"[^0-9A-Za-z]+", "_", column).strip("_") for column in spec.observe]
        if len(set(words)) < len(words):
            words = [f"{word}_{n}" for n, word in enumerate(words, 1)]
        self.words = dict(zip(spec.observe, words, strict=True))  # each column's title, fit to be part of a name
        self.files = {column: self._file_for(column) for column in spec.observe}
        self.outputs = {column: self._output_for(column) for column in spec.observe}
        # The first day to fit, and the day after the last.
        self.window = (
            self.day_of(spec.first) if spec.first else -math.inf,
            self.day_of(spec.last) + 1 if spec.last else math.inf,
        )
        # These two are set once the data are read.
        self.last_day = 1
        self.flows: list[Text] = []  # the columns that count events (incidence), and not people in a state (prevalence)
        for name in spec.estimate:
            self._check_name(name)

    def with_files(self, files: InputFiles) -> "FitScenarios":
        """The same, but reading these files: those of another as-of date."""
        other = copy.copy(self)
        other.scenario, other.context = replace(self.scenario, files=files), replace(self.context, files=files)
        return other

    def _file_for(self, column: Text) -> Text:
        if file := self.spec.observe[column].file or self.spec.data or self.scenario.settings.data:
            return file
        raise input_error("the fit has no data", self.spec.location, "name the table with --set data=FILE")

    def _output_for(self, column: Text) -> Text:
        """The model's own series, where the column measures just that; or else a new output."""
        model, measured = model_of(self.scenario.document), self.spec.observe[column].output
        outputs = as_mapping(model.at("outputs") or Keyed(model.location))
        if isinstance(written := outputs.at(measured), Keyed) and "by" in written:
            is_series = False
        else:
            is_series = measured in (*outputs, *(model.at("compartments") or ()), *(model.at("transitions") or ()))
        return measured if is_series else column.like(f"fitted_{self.words[column]}")

    def day_of(self, text: Text) -> float:
        return float(Scope(self.context, {}).single(text, "a day of the fit", Input.NOTHING).view.values)

    def _check_name(self, name: Text) -> None:
        model = model_of(self.scenario.document)
        _, section, key = _path(name)
        known = list(as_mapping(model.at("parameters") or Keyed(model.location)))
        observed = " ".join(observe.expressions for observe in self.spec.observe.values())
        if section == "parameters" and key not in known and not re.search(rf"\b{re.escape(key)}\b", observed):
            is_compartment = key in (model.at("compartments") or ())
            hint = f"write initial.{key} for its starting value" if is_compartment else suggest(key, known)
            raise input_error(f"there is no parameter '{name}' to estimate", name.location, hint)
        arm_name = self.scenario.arms[0]
        arm = self.scenario.settings.arms.get(Text(arm_name))
        if arm and key in getattr(arm, section):
            raise input_error(f"the arm '{arm_name}' sets '{name}', so it cannot be estimated there", name.location)

    def warn_of_what_is_replaced(self) -> None:
        """A prior takes the place of all that was given for its name."""
        initial, warn = model_of(self.scenario.document).section("initial"), self.scenario.diagnostics.warn
        in_arms = [id(name) for arm in self.scenario.settings.arms.values() for name in arm.parameters]
        for name, spec in self.spec.estimate.items():
            _, section, key = _path(name)
            for given in self.scenario.changed_parameters if section == "parameters" else ():
                if given == key and id(given) not in in_arms:
                    hint = f"to hold it at that value, add --set fit.estimate.{name}=null"
                    warn(f"'{key}' is estimated, so the value that is set here is not used", given.location, hint)
            if section == "initial" and not spec.by and set(initial.section(key)) - {"value", *NOTES}:
                message = f"'{name}' is estimated as one total, spread over all groups, and not as `initial` has it"
                hint = f"to keep its groups, use a parameter there, as in `{key}: {{GROUP: seeds}}`, and estimate that"
                warn(message, name.location, hint)

    def knots(self, spec: EstimateSpec) -> list[str]:
        if spec.knots_every:
            return [str(day) for day in range(0, self.last_day + spec.knots_every // 2 + 1, spec.knots_every)]
        return [str(knot) for knot in spec.knots]

    def document_with(self, stand_in: StandIn, days: int) -> Keyed:
        """The scenario's document, run for so many days, with a stand-in for each estimate."""
        document, location = self.scenario.document.without("fit"), self.spec.location
        for name, spec in self.spec.estimate.items():
            if knots := self.knots(spec):
                points = {knot: stand_in(spec, f"{key_of(name)}[{knot}]") for knot in knots}
                value = {"over_time": points, "between": spec.between}
            else:
                value = {**stand_in(spec, key_of(name)), **({"by": spec.by} if spec.by else {})}
            document = assign(document, _path(name), from_python(value, location))
        changes: dict[str, Any] = {"days": days}
        if self.scenario.kind == "compartmental":
            changes["engine"] = self.engine
        outputs = {self.outputs[column]: observe.output for column, observe in self.spec.observe.items()}
        if added := {name: measured for name, measured in outputs.items() if name != measured}:
            changes["model"] = {"outputs": added}
        return merge_keyed(document, as_mapping(from_python(changes, location)))

    def for_fitting(self, days: int = 0) -> LoadedScenario:
        """The scenario to fit: one arm, and a prior for each estimate. It lasts `days`, or else as long as the data."""
        document = self.document_with(_prior, days or self.last_day).without("sweep", "economics", "ratios", "observed")
        document[document.key("model")] = model_of(document).without("metrics")
        return replace(
            self.scenario,
            document=document,
            settings=ScenarioSpec.read(document, self.scenario.diagnostics),
            arms=self.scenario.arms[:1],
            added_parameters={},
            changed_parameters=[],
        )

    def for_forecasting(self, days: int, outputs: dict[str, str]) -> LoadedScenario:
        """The scenario with all its arms, a prior for each estimate, and further outputs."""
        document = self.document_with(_prior, days).without("sweep")
        further = {"fit": self.spec.written, **({"model": {"outputs": outputs}} if outputs else {})}
        document = merge_keyed(document, as_mapping(from_python(further, self.spec.location)))
        return replace(
            self.scenario, document=document, settings=ScenarioSpec.read(document, self.scenario.diagnostics)
        )


def key_of(name: Text) -> str:
    """What the names of an estimate's drawn values begin with."""
    _, section, key = _path(name)
    return f"initial.{key}" if section == "initial" else str(key)


def _path(name: Text) -> list[Text]:
    section, _, key = name.removeprefix("model.").rpartition(".")
    if section not in ("", "parameters", "initial"):
        raise input_error(f"'{name}' cannot be estimated", name.location, "name a parameter, or initial.COMPARTMENT")
    return [name.like("model"), name.like(section or "parameters"), name.like(key)]


def _prior(spec: EstimateSpec, _: str) -> Keyed:
    return spec.written.without("by", "knots", "knots_every", "between")
