from episcen.cli import options as o
from episcen.cli.display import Display


def check(
    scenario: o.ScenarioName,
    set_: o.Set = None,
    arm: o.Arm = None,
    replicates: o.Replicates = None,
    engine: o.Engine = None,
    quiet: o.Quiet = False,
) -> None:
    """Check a scenario without running it.

    Prints the model as understood, R0, and what a run will cost.

    \b
    Example:
      episcen check wallis_reopening
    """
    from episcen.reporting.console import print_blocks
    from episcen.workflows.check_scenario import check_scenario

    loaded = o.scenario_of(scenario, set_)._load(arm or (), replicates=replicates, engine=engine)
    blocks = check_scenario(loaded)
    Display().warn(loaded.diagnostics)
    if not quiet:
        print_blocks(blocks)
