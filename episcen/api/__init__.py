"""The Python interface, which the commands use too. Only what `episcen` itself exports is public."""

from episcen.api.functions import doubling_time, init, schema
from episcen.api.results import Results, open_results
from episcen.api.scenario import Scenario, load

__all__ = ["Results", "Scenario", "doubling_time", "init", "load", "open_results", "schema"]
