"""The interface through which long work tells the user how it goes."""

from episcen.errors import Diagnostics


class Progress:
    """Is told how the work goes. This one keeps quiet, and the console's shows it."""

    def announce(self, message: str) -> None:
        """A note for the user, such as that an engine is being compiled."""

    def warn(self, diagnostics: Diagnostics) -> None:
        """Called whenever there may be new warnings."""

    def begin(self, what: str, total: float) -> None:
        """A stage begins, with `total` units of work."""

    def advance(self, amount: float) -> None:
        """So many more of those units are done."""
