"""The two scenarios that a fit makes: the one that it runs, and the fitted one that it writes."""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import yaml

from episcen.errors import refuse, suggest
from episcen.expressions.graph import Input
from episcen.models.scope import Scope, Surroundings
from episcen.scenario.analysis_spec import EstimateSpec, FitSpec, SeriesReadingSpec
from episcen.scenario.document import Keyed, Text, Value, from_python, to_python
from episcen.scenario.fields import as_mapping
from episcen.scenario.merge import assign, merge_keyed
from episcen.scenario.resolved import Scenario, model_of
from episcen.scenario.spec import ScenarioSpec

DRAWS_FILE = "draws.csv"


class FitScenarios:
    def __init__(self, scenario: Scenario, spec: FitSpec) -> None:
        self.scenario, self.spec = scenario, spec
        self.surroundings = Surroundings(scenario.settings, scenario.files, scenario.report)
        self.outputs = {
            column: Text.at(f"fitted_{re.sub(r'[^0-9A-Za-z]+', '_', column).strip('_')}", column.location)
            for column in spec.observe
        }
        if len(set(self.outputs.values())) < len(self.outputs):
            self.outputs = {
                column: name.like(f"{name}_{n + 1}") for n, (column, name) in enumerate(self.outputs.items())
            }
        self.window = (
            self.day(spec.first) if spec.first else -math.inf,
            self.day(spec.last) + 1 if spec.last else math.inf,
        )
        self.last_day = 1  # of the data, once they are read
        for name in spec.estimate:
            self._check_name(name)

    def day(self, text: Text) -> float:
        return float(Scope(self.surroundings, {}).single(text, "a day of the fit", Input.NOTHING).view.values)

    def _check_name(self, name: Text) -> None:
        model = model_of(self.scenario.document)
        section, key = self._path(name)[1:]
        known = list(as_mapping(model.at("parameters") or Keyed(model.location)))
        observed = " ".join(observe.output for observe in self.spec.observe.values())
        if section == "parameters" and key not in known and not re.search(rf"\b{re.escape(key)}\b", observed):
            is_compartment = key in (model.at("compartments") or ())
            hint = f"write initial.{key} for its starting value" if is_compartment else suggest(key, known)
            raise refuse(f"there is no parameter '{name}' to estimate", name.location, hint)
        arm = self.scenario.settings.arms.get(Text(self.scenario.arms[0]))
        if arm and key in getattr(arm, section):
            raise refuse(
                f"the arm '{self.scenario.arms[0]}' sets '{name}', so it cannot be estimated there", name.location
            )

    @staticmethod
    def _path(name: Text) -> list[Text]:
        section, _, key = name.removeprefix("model.").rpartition(".")
        if section not in ("", "parameters", "initial"):
            raise refuse(f"'{name}' cannot be estimated", name.location, "name a parameter, or initial.COMPARTMENT")
        return [name.like("model"), name.like(section or "parameters"), name.like(key)]

    def knots(self, spec: EstimateSpec) -> list[str]:
        if spec.knots_every:
            return [str(day) for day in range(0, self.last_day + spec.knots_every // 2 + 1, spec.knots_every)]
        return [str(knot) for knot in spec.knots]

    def _with_estimates(self, document: Keyed, form: Callable[[Text, EstimateSpec, str], Any]) -> Keyed:
        """`form` gives what stands for an estimated value, from its name, its prior and its column."""
        for name, spec in self.spec.estimate.items():
            if knots := self.knots(spec):
                points = {knot: form(name, spec, f"{self.key(name)}[{knot}]") for knot in knots}
                value = {"over_time": points, "between": spec.between}
            else:
                value = {**form(name, spec, self.key(name)), **({"by": spec.by} if spec.by else {})}
            document = assign(document, self._path(name), from_python(value, spec.location))
        outputs = {self.outputs[column]: observe.output for column, observe in self.spec.observe.items()}
        return merge_keyed(document, as_mapping(from_python({"model": {"outputs": outputs}}, self.spec.location)))

    def key(self, name: Text) -> str:
        """What the name of each of its drawn values begins with."""
        _, section, key = self._path(name)
        return f"initial.{key}" if section == "initial" else str(key)

    def for_fitting(self, engine: str) -> Scenario:
        """One arm, with a prior in the place of each estimate, as long as the data."""
        document = self.scenario.document.without("fit", "sweep", "economics", "ratios", "observed")
        document[document.key("model")] = model_of(document).without("metrics")
        document = self._with_estimates(
            document, lambda name, spec, _: spec.written.without("by", "knots", "knots_every", "between")
        )
        changes: Value = from_python(
            {"engine": engine if self.scenario.kind == "compartmental" else None, "days": self.last_day},
            self.spec.location,
        )
        document = merge_keyed(document, as_mapping(changes))
        settings = ScenarioSpec.read(document, self.scenario.report)
        return replace(
            self.scenario,
            document=document,
            settings=settings,
            arms=self.scenario.arms[:1],
            added_parameters={},
            changed_parameters=[],
        )

    def fitted_yaml(self) -> str:
        def drawn(name: Text, spec: EstimateSpec, column: str) -> dict[str, str]:
            note = (
                {}
                if self.knots(spec)
                else {"status": "calibrated", "source": f"fitted to {self.spec.data.rpartition('/')[2]}"}
            )
            return {"draws": DRAWS_FILE, "column": column, "decimal": "point", **note}

        plain = to_python(self._with_estimates(self.scenario.document.without("fit"), drawn))
        shared = {
            str(key): to_python(value)
            for key, value in self.spec.written.items()
            if key in SeriesReadingSpec.key_names()
        }
        for column, observe in self.spec.observe.items():
            own = {
                str(key): to_python(value)
                for key, value in observe.written.items()
                if key in SeriesReadingSpec.key_names()
            }
            entry = {
                "output": str(self.outputs[column]),
                "file": (observe.file or self.spec.data).path,
                "column": str(column),
            }
            plain.setdefault("observed", {})[self.outputs[column].replace("fitted_", "observed_", 1)] = (
                entry | shared | own
            )
        plain["days"] = max(self.scenario.settings.days, self.last_day)
        heading = (
            "# Written by `episcen fit`. Each replicate takes one row of "
            f"{DRAWS_FILE}, the estimates' joint uncertainty.\n"
        )
        return heading + str(
            yaml.safe_dump(plain, sort_keys=False, allow_unicode=True, default_flow_style=None, width=120)
        )


def draws_csv(names: list[str], draws: np.ndarray) -> str:
    header = ",".join('"' + name.replace('"', '""') + '"' for name in names)
    return "\n".join([header, *(",".join(map(repr, row)) for row in draws.tolist())]) + "\n"
