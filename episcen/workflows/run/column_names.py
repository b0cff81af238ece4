"""The names of the columns that hold a user's swept values, metrics and drawn parameters."""

from collections.abc import Sequence

from episcen.analysis.summaries import quantile_name
from episcen.models.core.interface import Model
from episcen.scenario.resolved import LoadedScenario

_FIXED = "arm output stratum day date mean sd metric occurred replicate reference value"
# The columns of the tables that only some scenarios have.
_FURTHER = {
    "ratios": "ratio estimate low high published",
    "economics": (
        "cost effect incremental_cost incremental_effect status compared_with "
        "icer willingness_to_pay net_benefit chance_best evpi"
    ),
    "observed": "series days observed inside",
    "network": "vertex neighbour is_source is_immune infected contagious recovered",
    "cost_utility": "group people log_alpha beta age mean_years median_years hazard_ratio",
}


class ColumnNames:
    """The column of each of a user's names. One that would clash with another, in any letter case, gets a prefix."""

    def __init__(self, scenario: LoadedScenario, model: Model) -> None:
        metrics = [metric.name for metric in model.metrics]
        further = [names for key, names in _FURTHER.items() if key in scenario.document or key == scenario.kind]
        others = " ".join([_FIXED, *further]).split()
        others += metrics if scenario.kind == "cost_utility" else ()
        taken = {name.casefold() for name in (*others, *map(quantile_name, scenario.settings.quantiles))}
        self.swept = {str(axis.name): _claim(axis.name, "sweep_", taken) for axis in scenario.axes}
        self._taken = {name.casefold() for name in ("arm", "replicate", *self.swept.values())}
        self.metrics = {name: _claim(name, "metric_", self._taken) for name in metrics}

    def draws(self, names: Sequence[str]) -> list[str]:
        taken = set(self._taken)
        return [_claim(name, "parameter_", taken) for name in names]


def _claim(name: str, prefix: str, taken: set[str]) -> str:
    while name.casefold() in taken:
        name = prefix + name
    taken.add(name.casefold())
    return str(name)
