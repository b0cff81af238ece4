"""The keys of a network model."""

from typing import Annotated, ClassVar

from pydantic import BeforeValidator, Field

from episcen.errors import input_error
from episcen.scenario.spec.base import Labelled, Many, Named, Spec
from episcen.scenario.spec.fields import as_mapping
from episcen.scenario.spec.model_keys import HasOutputs, InterventionSpec, ModelSpec
from episcen.scenario.spec.parameter_keys import DISTRIBUTIONS, DistributionSpec
from episcen.scenario.spec.types import Columns, Expression, FilePath, Label, Name, one_of
from episcen.scenario.yaml.document import Keyed, Value, is_null


def _without_nulls(value: Value) -> Keyed:
    mapping = as_mapping(value)
    return mapping.without(*(key for key in mapping if is_null(mapping[key])))


class DegreeSpec(Spec):
    """The law of the number of neighbours."""

    mean: Expression | None = Field(None, description="Of a Poisson law, before it is cut at its limits")
    variance: Expression | None = Field(None, description="Above the mean, a negative binomial; 0, all the same")
    shares: Labelled[Expression] = Field({}, description="Each degree's share, in place of `mean`")
    at_least: Expression | None = None
    at_most: Expression | None = None

    def check(self) -> None:
        self.only_one("mean", "shares")
        self.only_with("variance", "mean")


class GroupsSpec(Spec):
    """The law of the sizes of groups, in which everyone meets everyone."""

    shorthand = "size"

    size: Expression | None = Field(None, description="The same for all groups")
    mean: Expression | None = Field(None, description="One person, and a Poisson number of others")
    variance: Expression | None = Field(None, description="Above the mean less 1, a negative binomial number")
    shares: Labelled[Expression] = Field({}, description="The share of the groups that have each size")

    def check(self) -> None:
        self.only_one("size", "mean", "shares")
        self.only_with("variance", "mean")
        if not (self.size or self.mean or self.shares):
            raise input_error("'shares' is empty", self.location, "write, say, `shares: {1: 0.4, 2: 0.6}`")


class LayerSpec(Spec):
    """One kind of contact, such as at home."""

    also_called: ClassVar[dict[str, str]] = {
        "size": "write `groups: 4`",
        "transmission": "give `weight`, which multiplies the parameter 'transmission'",
        "file": "a layer cannot be read from a file: give it `groups` or `degree`",
    }

    groups: GroupsSpec | None = Field(None, description="The sizes of its households, classes or workplaces")
    degree: DegreeSpec | None = Field(None, description="Contacts at random, in place of `groups`")
    share: Expression | None = Field(None, description="Of all people; layers with a share take different people")
    weight: Expression | None = Field(None, description="Multiplies `transmission` in this layer")
    when_isolated: Expression | None = Field(None, description="The share of its hazard that isolation leaves")
    traced: Expression | None = Field(None, description="Multiplies the share of contacts that are traced")

    def check(self) -> None:
        self.only_one("groups", "degree")


class GraphSpec(Spec):
    layout: Annotated[str, one_of("lattice", "mixed")] = Field(
        "lattice", description="Edges join nearby vertices, or any"
    )
    vertices: Expression | None = None
    degree: DegreeSpec | None = None
    reach: Expression | None = Field(None, description="How many lattice steps each end of an edge is thrown")
    layers: Annotated[dict[Name, LayerSpec], BeforeValidator(_without_nulls)] = Field(
        {}, description="Households, schools and so on, in place of `degree`"
    )
    file: FilePath | None = Field(None, description="A list of edges, which takes the place of the keys above")
    column: Columns | None = Field(None, description="The file's column of weights")
    vertex_columns: Many[Label] = Field([], description="The file's two columns of vertices, by name or number")
    sheet: Label | None = None
    decimal: Annotated[str, one_of("point", "comma")] | None = None

    def check(self) -> None:
        if self.vertex_columns and not len(self.vertex_columns) == len(set(self.vertex_columns)) == 2:
            hint = "write, say, `vertex_columns: [2, 3]`"
            raise input_error("'vertex_columns' needs two columns", self.location, hint)
        if self.layers:
            self._check_layers()
            return
        needed = ("vertices", "degree", "reach") if self.layout == "lattice" else ("vertices", "degree")
        for key in needed:
            if not self.file and key not in self.written:
                raise input_error(f"the graph needs '{key}', or a 'file' of edges", self.location)

    def _check_layers(self) -> None:
        others = [key for key in self.written if key not in ("vertices", "layers")]
        if others := [key for key in others if key != "layout" or self.layout == "lattice"]:
            nulls = ", ".join(f"{key}: null" for key in others)
            hint = f"each layer has its own `groups` or `degree`; to remove inherited keys, write `{nulls}`"
            location = self.written.key("layers").location
            raise input_error(f"'layers' cannot go with {', '.join(map(repr, map(str, others)))}", location, hint)
        if not self.vertices:
            raise input_error("the graph needs 'vertices'", self.location)


class VaccinationSpec(Spec):
    order: Annotated[str, one_of("random", "best_connected")] = "random"
    action: Annotated[str, one_of("all_or_nothing", "leaky")] = "all_or_nothing"


class InfectiousnessSpec(DistributionSpec):
    """A factor on the hazard from each person, drawn for each."""

    also_called: ClassVar[dict[str, str]] = {
        "k": "write `dispersion`",
        "per_person": "it is always drawn for each person: write the distribution alone",
    }

    dispersion: Expression | None = Field(None, description="k: a gamma with a mean of 1 and a variance of 1/k")

    def check(self) -> None:
        self.only_one("dispersion", *DISTRIBUTIONS)
        self.only_with("bounds", *DISTRIBUTIONS)


class IsolationSpec(Spec):
    share: Expression = Field(description="Of cases, who are found and isolate until they recover")
    delay: Expression | None = Field(None, description="Days from becoming contagious")


class TracingSpec(Spec):
    share: Expression = Field(description="Of the contacts of a case that is found, who go into quarantine")
    delay: Expression | None = Field(None, description="Days from finding the case")
    lasts: Expression | None = Field(None, description="Days of quarantine; by default 14")


class NetworkSpec(HasOutputs, ModelSpec):
    has_days = False  # without `days`, only final sizes are asked for

    graph: GraphSpec
    vaccination: VaccinationSpec | None = None
    infectiousness: InfectiousnessSpec | None = None
    isolation: IsolationSpec | None = None
    tracing: TracingSpec | None = None
    interventions: Named[InterventionSpec] = Field(
        {}, description="They may change `transmission`, layers, and the shares isolated and traced"
    )
