"""The kinds of model, and the keys of each."""

from episcen.scenario.spec.cost_utility_keys import CostUtilitySpec
from episcen.scenario.spec.model_keys import CompartmentalSpec, ModelSpec, ReproductionSpec
from episcen.scenario.spec.network_keys import NetworkSpec

KINDS: dict[str, type[ModelSpec]] = {
    "compartmental": CompartmentalSpec,
    "reproduction": ReproductionSpec,
    "network": NetworkSpec,
    "cost_utility": CostUtilitySpec,
}
