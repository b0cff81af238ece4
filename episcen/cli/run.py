from episcen.cli import options as o
from episcen.cli.display import Display, default_folder


def run(
    scenario: o.ScenarioName,
    set_: o.Set = None,
    arm: o.Arm = None,
    replicates: o.Replicates = None,
    seed: o.Seed = None,
    engine: o.Engine = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    out: o.Out = None,
    trajectories: o.Trajectories = False,
    quiet: o.Quiet = False,
) -> None:
    """Run every arm of a scenario.

    \b
    Example:
      episcen run wallis_reopening --set r0=3 --replicates 1000
    """
    from episcen.runner.run import Options, run_scenario

    loaded = o.load(scenario, set_, arm, replicates=replicates, seed=seed, engine=engine)
    with Display(quiet) as display:
        folder = out or default_folder(loaded.name)
        display.finish(run_scenario(loaded, Options(folder, workers, scheduler, trajectories, display)))
