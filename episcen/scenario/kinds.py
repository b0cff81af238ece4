"""The kinds of model, and the keys of each."""

from episcen.scenario.cost_utility_spec import CostUtilitySpec
from episcen.scenario.model_spec import CompartmentalSpec, ModelSpec, ReproductionSpec
from episcen.scenario.network_spec import NetworkSpec

KINDS: dict[str, type[ModelSpec]] = {
    "compartmental": CompartmentalSpec,
    "reproduction": ReproductionSpec,
    "network": NetworkSpec,
    "cost_utility": CostUtilitySpec,
}
