from episcen.cli import options as o
from episcen.cli.display import print_paths


def report(folder: o.ResultsFolder, quiet: o.Quiet = False) -> None:
    """Write report.html in a results folder.

    One file, with the question, the answer, the plots and the inputs.

    \b
    Example:
      episcen report results/wallis_reopening
    """
    from episcen.api import open_results

    print_paths([open_results(folder).report()], quiet)
