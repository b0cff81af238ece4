"""The forms that a transition's `duration` can take."""

from typing import ClassVar

from pydantic import Field

from episcen.errors import input_error
from episcen.scenario.spec.base import Spec
from episcen.scenario.spec.parameter_keys import QuotedSpec
from episcen.scenario.spec.types import Expression
from episcen.scenario.yaml.document import Text

_SHAPES = ("fixed", "gamma", "lognormal", "weibull")
_FORMS = "a stay is a mean, {fixed: 5}, or a gamma, lognormal or weibull such as {gamma: {mean: 5, sd: 2}}"


class StayLawSpec(QuotedSpec):
    """How long different people stay."""

    also_called: ClassVar[dict[str, str]] = {
        "rate": "give `scale`, which is 1 / rate",
        "meanlog": "give `median`, which is exp(meanlog)",
        "sdlog": "did you mean 'log_sd'?",
    }

    shape: Expression | None = Field(None, description="Of a gamma or a Weibull")
    scale: Expression | None = Field(None, description="Of a gamma or a Weibull, in days")


class StaySpec(Spec):
    """A mean stay in days, or one of these forms."""

    shorthand = "value"
    also_called: ClassVar[dict[str, str]] = {
        **dict.fromkeys(("normal", "uniform", "triangular", "beta", "exponential", "constant", "mean", "sd"), _FORMS),
        **dict.fromkeys(("by", "values"), "make it a parameter, and give its name here"),
        "erlang": "write the mean, with `stages: 3` beside `duration`",
    }

    value: Expression | None = Field(None, description="The mean of an exponential stay, or with `stages` an Erlang")
    fixed: Expression | None = Field(None, description="Everyone stays for so many days")
    gamma: StayLawSpec | None = None
    lognormal: StayLawSpec | None = None
    weibull: StayLawSpec | None = None

    @property
    def family(self) -> str | None:
        """None for a plain mean."""
        return next((name for name in _SHAPES if name in self.written), None)

    @property
    def arguments(self) -> dict[str, Text]:
        """The numbers that fix the family's law, by name. `low` and `high` are the ends of `ci95`."""
        if self.fixed:
            return {"mean": self.fixed}
        law: StayLawSpec = getattr(self, self.family or "")
        stated = {key: getattr(law, key) for key in law.key_names() if key != "ci95" and key in law.written}
        return stated | dict(zip(("low", "high"), law.ci95 or (), strict=False))

    def check(self) -> None:
        if not self.written:
            raise input_error("the duration is empty", self.location, _FORMS)
        family = self.only_one("value", *_SHAPES)
        if family in ("value", "fixed"):
            return
        law: StayLawSpec = getattr(self, family)
        if law.ci95 is not None and len(law.ci95) != 2:
            raise input_error("'ci95' takes two values: [low, high]", law.location, "write decimals with a point")
        if law.ci95 is not None and len(law.written) > 1:
            hint = "give `ci95` alone if 95% of stays lie in it; if it is the uncertainty of the mean, "
            hint += "make the mean an uncertain parameter, and give `sd` here"
            raise input_error("in a stay, 'ci95' goes with nothing else", law.location, hint)
        own, given = "log_sd" if family == "lognormal" else "shape", set(law.written)
        pairs = [{centre, spread} for centre in ("mean", "median") for spread in ("sd", own)]
        if given not in (*pairs, {"ci95"}) and (given != {"shape", "scale"} or family == "lognormal"):
            others = "`ci95` alone" if family == "lognormal" else "`shape` with `scale`; or `ci95` alone"
            hint = f"give `mean` or `median` with `sd` or `{own}`; or {others}"
            raise input_error(f"these facts do not fix one {family} distribution", law.location, hint)
