"""Text that any console can show."""

import codecs
import sys

# One character for one, so that columns stay in line on a console that is not UTF-8.
_PLAIN = dict(zip("–−—→×≥≤±…€▁▂▃▄▅▆▇█·", "--->x><~.E_.:-=+*#.", strict=True))
_CONTROLS = {code: f"\\x{code:02x}" for code in (*range(10), *range(11, 32), *range(127, 160))}


def _plainly(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    text = error.object[error.start : error.end]
    return "".join(_PLAIN.get(sign) or sign.encode("ascii", "backslashreplace").decode() for sign in text), error.end


codecs.register_error("episcen.plainly", _plainly)


def tolerate_any_encoding() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="episcen.plainly")


def printable(text: str) -> str:
    """A control character in a name must not steer the terminal."""
    return text.translate(_CONTROLS)
