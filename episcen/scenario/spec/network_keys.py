"""The keys of a network model."""

from typing import Annotated

from pydantic import Field

from episcen.errors import input_error
from episcen.scenario.spec.base import Labelled, Many, Named, Spec
from episcen.scenario.spec.model_keys import InterventionSpec, ModelSpec, OutputSpec
from episcen.scenario.spec.types import Columns, Expression, FilePath, Label, one_of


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


class GraphSpec(Spec):
    layout: Annotated[str, one_of("lattice", "mixed")] = Field(
        "lattice", description="Edges join nearby vertices, or any"
    )
    vertices: Expression | None = None
    degree: DegreeSpec | None = None
    reach: Expression | None = Field(None, description="How many lattice steps each end of an edge is thrown")
    file: FilePath | None = Field(None, description="A list of edges, which takes the place of the keys above")
    column: Columns | None = Field(None, description="The file's column of weights")
    vertex_columns: Many[Label] = Field([], description="The file's two columns of vertices, by name or number")
    sheet: Label | None = None
    decimal: Annotated[str, one_of("point", "comma")] | None = None

    def check(self) -> None:
        if self.vertex_columns and not len(self.vertex_columns) == len(set(self.vertex_columns)) == 2:
            hint = "write, say, `vertex_columns: [2, 3]`"
            raise input_error("'vertex_columns' needs two columns", self.location, hint)
        needed = ("vertices", "degree", "reach") if self.layout == "lattice" else ("vertices", "degree")
        for key in needed:
            if not self.file and key not in self.written:
                raise input_error(f"the graph needs '{key}', or a 'file' of edges", self.location)


class VaccinationSpec(Spec):
    order: Annotated[str, one_of("random", "best_connected")] = "random"
    action: Annotated[str, one_of("all_or_nothing", "leaky")] = "all_or_nothing"


class NetworkSpec(ModelSpec):
    has_days = False  # without `days`, only final sizes are asked for

    graph: GraphSpec
    vaccination: VaccinationSpec | None = None
    outputs: Named[OutputSpec] = Field({}, description="More daily series")
    interventions: Named[InterventionSpec] = Field({}, description="They may change `transmission`")
