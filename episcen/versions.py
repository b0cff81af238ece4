"""The version of episcen, and of all else that can change a number."""

import hashlib
import platform
from functools import cache
from pathlib import Path

__version__ = "0.1.0"


@cache
def versions() -> dict[str, str]:
    from importlib import metadata  # slow to import, and `--help` needs none of it

    libraries = {name: metadata.version(name) for name in ("numpy", "numba", "scipy", "pyarrow")}
    return {"episcen": __version__, "python": platform.python_version(), **libraries}


@cache
def source_digest() -> str:
    """Tells apart two checkouts that have the same version number."""
    root, digest = Path(__file__).parent, hashlib.sha256()
    for path in sorted(root.rglob("*.py"), key=lambda path: path.parts):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()
