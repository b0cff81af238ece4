from episcen.cli import options as o


def show(folder: o.ResultsFolder) -> None:
    """Print a finished run's answer, and all its tables.

    \b
    Example:
      episcen show results/wallis_reopening
    """
    from episcen.api import open_results
    from episcen.reporting.briefing import in_full
    from episcen.reporting.console import print_blocks

    print_blocks(in_full(open_results(folder)._folder))
