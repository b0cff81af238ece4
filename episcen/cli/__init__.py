"""The command line: one file a command, each reading its options, calling the library and printing."""

import contextlib
import errno
import gc
import os
import sys
from collections.abc import Sequence

from episcen.errors import InputError, RunError

BAD_INPUT, FAILURE, INTERRUPTED = 2, 1, 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line, and return its exit status."""
    try:
        from episcen.cli.app import invoke

        return invoke(sys.argv[1:] if arguments is None else arguments)
    except KeyboardInterrupt:
        return _fail("\nInterrupted. A run, a sweep or MCMC goes on if you repeat the command.", INTERRUPTED)
    except BrokenPipeError:
        return FAILURE
    except InputError as error:
        return _fail(str(error), BAD_INPUT)
    except Exception as error:
        if os.environ.get("EPISCEN_DEBUG"):
            raise
        return _fail(_explained(error), FAILURE)


def _explained(error: Exception) -> str:
    if isinstance(error, RunError):
        return error.problem.render()
    if isinstance(error, MemoryError):
        return "error: out of memory\n  use fewer --workers, or a smaller model; earlier results are untouched"
    if isinstance(error, OSError):
        path = f": {error.filename}" if error.filename else ""
        # numpy tells of a short write in words alone.
        if error.errno in (errno.ENOSPC, errno.EFBIG) or "written" in str(error):
            return f"error: the disk is full{path}\n  free some space, and the same command goes on from there"
        return f"error: {error.strerror or error}{path}\n  earlier results are untouched"
    hint = "this is a fault in episcen; EPISCEN_DEBUG=1 shows where, for a bug report"
    return f"error: {type(error).__name__}: {error}\n  {hint}"


def _fail(message: str, status: int) -> int:
    from episcen.terminal_text import printable

    print(printable(message), file=sys.stderr)
    return status


def tune_process() -> None:
    # Replicates are what runs in parallel; a second set of threads for small matrices only gets in their way.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make most of a short run's objects, and none of them is garbage.
    gc.set_threshold(200_000, 50, 100)


def entry_point() -> None:
    tune_process()
    status = main()
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError):
            stream.flush()
    # Everything is on disk. A normal exit would wait for a compile that Ctrl-C has cut short.
    os._exit(status)
