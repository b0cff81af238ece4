"""The largest inputs that episcen accepts. docs/scale.md lists them."""

from episcen.errors import Location, input_error

SCENARIO_BYTES = 5_000_000
YAML_DEPTH = 40
YAML_VALUES = 1_000_000  # with aliases written out
EXTENDS_DEPTH = 30
EXPRESSION_TOKENS = 2_000
EXPRESSION_DEPTH = 50
DEFINITION_DEPTH = 100  # parameters or outputs, each defined from the next
STRATA = 12
CELLS = 1_000_000  # compartments × strata × stages
ELEMENTS = 20_000_000  # numbers in one step of an expression, or ways between cells
STAGES = 200
STAY_TICKS = 4_000  # in a stay that is fixed or has a distribution
DAYS = 200_000
REPEATS = 1_000_000  # points in time that `every` or mod() gives in one run
PAST_VALUES = 1_000_000  # days × groups, that one delay() or rolling() keeps
STEPS_PER_DAY = 10_000
REPLICATES = 10_000_000
SWEEP_POINTS = 100_000
SERIES_VALUES = 50_000_000  # days × series, in one replicate
PEOPLE = 10**15  # floats count exactly up to 9 × 10^15
EVENTS_A_DAY = 1e12  # in one replicate on the Gillespie engine
ESTIMATES = 200  # values in one fit
VERTICES = 20_000_000
EDGES = 200_000_000
TABLE_BYTES = 200_000_000
TABLE_CELLS = 5_000_000


def require_within(amount: float, limit: int, what: str, location: Location | None = None) -> None:
    if amount > limit:
        shown = f"{amount:,.0f}" if amount < 1e18 else "far more"
        raise input_error(f"too many {what}: {shown}, and the limit is {limit:,}", location, "use fewer")
