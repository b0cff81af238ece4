"""The keys that every model has, and those of the compartmental and reproduction kinds."""

from typing import Annotated, ClassVar

from pydantic import BeforeValidator, Field, ValidationInfo

from episcen.errors import Diagnostics, input_error
from episcen.inputs.strata import Strata
from episcen.scenario.merge import WORDS
from episcen.scenario.spec.base import Labelled, Many, Named, Spec
from episcen.scenario.spec.fields import as_mapping
from episcen.scenario.spec.initial_groups import with_groups_written_out
from episcen.scenario.spec.parameter_keys import NoiseSpec, ParameterSpec
from episcen.scenario.spec.published_keys import PublishedSpec
from episcen.scenario.spec.stay_keys import StaySpec
from episcen.scenario.spec.types import Expression, Label, Name, Prose, Raw, one_of
from episcen.scenario.yaml.document import Keyed, Text, Value

_LABEL = "Its name for readers, in reports and charts"


def _require_value(spec: Spec, *optional: str) -> None:
    """An entry with no `value` may only say something of what the model already has."""
    if "value" not in spec.written and not (spec.written and set(spec.written) <= set(optional)):
        raise input_error("'value' is missing here", spec.location)


class OutputSpec(Spec):
    shorthand = "value"

    value: Expression = Field(default_factory=Text, description="Left out, `label` is for the model's own series")
    by: Many[Name] = Field([], description="The strata to keep apart")
    label: Prose = Field("", description=_LABEL)
    unit: Prose = ""
    description: Prose = ""

    def check(self) -> None:
        _require_value(self, *WORDS)


class HasOutputs(Spec):
    output_entries: Named[OutputSpec] = Field({}, alias="outputs", description="More daily series")

    @property
    def outputs(self) -> dict[Text, OutputSpec | None]:
        """Without the entries that only give words to a series that the model has anyway."""
        return {name: spec for name, spec in self.output_entries.items() if not spec or "value" in spec.written}


class MetricSpec(Spec):
    shorthand = "value"

    value: Expression = Field(default_factory=Text, description="Left out, the rest is for the model's own metric")
    by: Many[Name] = Field([], description="Also give it for each group of these strata")
    label: Prose = Field("", description=_LABEL)
    unit: Prose = ""
    description: Prose = ""
    published: Labelled[PublishedSpec] = Field({}, description="By arm, figures to print beside ours")

    def check(self) -> None:
        _require_value(self, *WORDS, "published")


class InterventionSpec(Spec):
    also_called: ClassVar[dict[str, str]] = {
        **dict.fromkeys(("when", "if", "trigger", "from"), "`start` takes a day, a date or a condition"),
        **dict.fromkeys(("until", "stop", "to"), "`end` takes a day, a date or a condition"),
        "duration": "did you mean 'lasts'?",
        **dict.fromkeys(("repeat", "repeats", "period"), "did you mean 'every'?"),
        **dict.fromkeys(("lag", "after", "wait"), "did you mean 'delay'?"),
    }

    start: Expression | None = Field(None, description="A day, a date or a condition; day 0 if left out")
    end: Expression | None = Field(None, description="A day, a date or a condition")
    lasts: Expression | None = Field(None, description="Days in force, in place of `end`")
    delay: Expression | None = Field(None, description="Days from `start` until it comes into force")
    every: Expression | None = Field(None, description="Days from one start to the next")
    by: Many[Name] = Field([], description="The strata in whose groups it starts and ends separately")
    scale: Labelled[ParameterSpec] = Field({}, description="Factors that multiply parameters")
    set: Labelled[ParameterSpec] = Field({}, description="Values that replace parameters")
    description: Prose = ""

    def check(self) -> None:
        if self.end and self.lasts and not self.every:
            self.only_one("end", "lasts")
        if self.every and not self.end and not self.lasts:
            hint = "say how long it is in force each time, as in `lasts: 1`"
            raise input_error("'every' needs 'lasts' or 'end'", self.written.key("every").location, hint)


class TransitionSpec(Spec):
    origin: Many[Label] = Field([], alias="from", description="The compartment left; without it people enter")
    to: Raw | None = Field(None, description="A compartment, or several by probability; without it people leave")
    where: Labelled[Many[Label]] = Field({}, description="The strata's labels that it is limited to")
    move: Labelled[Raw] = Field({}, description="A stratum's change: {old: new}, next, or a matrix's name")
    rate: Expression | None = Field(None, description="Hazard per person, per day")
    duration: StaySpec | None = Field(None, description="Mean stay in days; or a fixed stay, or a distribution")
    stages: Expression | None = Field(None, description="A whole number, which makes the stay Erlang")
    at_start: Annotated[str, one_of("new", "spread")] | None = Field(
        None, description="Whether the people of day 0 have just begun the stay, or are spread over its stages"
    )
    noise: NoiseSpec | None = Field(None, description="White noise that multiplies the rate or flow")
    flow: Expression | None = Field(None, description="People per day in all, at random")
    count: Expression | None = Field(None, description="Exactly this many people a day, while any are left")
    priority: Labelled[Many[Label]] = Field({}, description="The order in which a count serves labels")
    up_to: Expression | None = Field(None, description="The share of each group at which a count stops")
    description: Prose = ""

    @property
    def law(self) -> str:
        return self.only_one("rate", "duration", "flow", "count")

    def check(self) -> None:
        law = self.law
        self.only_with("stages", "duration")
        if self.duration and self.duration.family:
            self._check_shaped_stay(self.duration.family)
        else:
            self.only_with("at_start", "stages")
        self.only_with("noise", "rate", "duration", "flow")
        self.only_with("priority", "count")
        self.only_with("up_to", "count")
        self.only_with("move", "from")
        if not self.origin and self.to is None:
            raise input_error("a transition needs 'from', 'to' or both", self.location)
        if not self.origin and law in ("rate", "duration"):
            hint = "add 'from', or use 'flow' for people who enter the model"
            raise input_error(f"a {law} is per person in 'from', which is missing", self.location, hint)

    def _check_shaped_stay(self, family: str) -> None:
        hints = {
            "stages": "keep one; `stages: null` removes a key that is inherited",
            "noise": "noise acts on a rate; give a plain mean, with or without `stages`",
            "move": "make the label a compartment of its own, or give a plain mean",
        }
        for key in filter(self.written.__contains__, hints):
            raise input_error(f"'{key}' cannot go with a {family} duration", self.written.key(key).location, hints[key])


class ModelSpec(Spec):
    """What every kind of model has."""

    outlives_faults = True
    has_days: ClassVar[bool] = True

    kind: Label | None = None
    description: Prose = ""
    parameters: Named[ParameterSpec] = {}
    metric_entries: Named[MetricSpec] = Field(
        {}, alias="metrics", description="Numbers worked out once in each replicate"
    )

    @property
    def metrics(self) -> dict[Text, MetricSpec | None]:
        """Without the entries that only give words or published figures to a metric that the model works out itself."""
        return {name: spec for name, spec in self.metric_entries.items() if not spec or "value" in spec.written}


def _with_groups(initial: Value, info: ValidationInfo) -> Keyed:
    assert isinstance(info.context, Diagnostics)
    strata = Strata({name: labels for name, labels in info.data.get("strata", {}).items() if labels})
    return with_groups_written_out(as_mapping(initial), strata, info.context)


Initial = Annotated[Labelled[ParameterSpec], BeforeValidator(_with_groups)]


class CompartmentalSpec(HasOutputs, ModelSpec):
    strata: Named[Many[Label]] = Field({}, description="Each stratum's labels, in order")
    compartments: Many[Name]
    initial: Initial = Field({}, description="People on day 0; one compartment may be `rest`")
    transitions: Named[TransitionSpec] = {}
    infections: Many[Label] | None = Field(None, description="The transitions that are new infections, for R0")
    infected: Many[Label] | None = Field(None, description="The compartments that carry infection, for R0")
    susceptible: Many[Label] | None = Field(None, description="The compartments where everyone is for R0")
    interventions: Named[InterventionSpec] = {}


class SettingSpec(Spec):
    days: Expression = Field(description="Days contagious there")
    chance: Expression = Field(description="Chance of infection in one contact")
    contacts: Expression = Field(description="Contacts a day")
    immune: Expression = Field(description="Share of those contacts who are immune")
    description: Prose = ""


class ReproductionSpec(ModelSpec):
    has_days = False

    settings: Named[SettingSpec] = Field(description="The places where people meet")
