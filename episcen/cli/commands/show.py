from episcen.cli import options as o


def show(folder: o.ResultsFolder) -> None:
    """Print a finished run's answer, and all its tables.

    \b
    Example:
      episcen show results/wallis_reopening
    """
    from episcen.api import open_results
    from episcen.reporting.briefing import run_briefing
    from episcen.reporting.console import print_blocks
    from episcen.reporting.tables.blocks import Block
    from episcen.reporting.tables.overview import is_of_a_run, overview
    from episcen.reporting.tables.sparklines import sparklines

    opened = open_results(folder)._folder
    blocks = [*overview(opened), *sparklines(opened)]
    if is_of_a_run(opened):
        heading = blocks[0]
        blocks[:1] = [Block(heading.title, notes=run_briefing(opened).sentences), Block(notes=heading.notes)]
    if warnings := opened.record["warnings"]:
        blocks.append(Block("Warnings of the run", notes=warnings))
    print_blocks(blocks)
