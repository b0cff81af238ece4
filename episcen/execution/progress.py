"""How long work reports on itself."""

from episcen.errors import Diagnostics


class Progress:
    """Told how the work goes. This one keeps quiet."""

    def announce(self, message: str) -> None:
        pass

    def warn(self, diagnostics: Diagnostics) -> None:
        """Given the report whenever it may have new warnings."""

    def begin(self, what: str, total: float) -> None:
        pass

    def advance(self, amount: float) -> None:
        pass
