"""The models and scenarios that ship with episcen."""

from pathlib import Path

_PACKAGE = Path(__file__).parent.parent
# A wheel holds them inside the package, and a checkout beside it.
_ROOT = _PACKAGE / "builtin" if (_PACKAGE / "builtin").is_dir() else _PACKAGE.parent


def builtin_models() -> dict[str, Path]:
    return _listed("configs")


def builtin_scenarios() -> dict[str, Path]:
    return _listed("scenarios")


def _listed(folder: str) -> dict[str, Path]:
    return {path.stem: path for path in sorted((_ROOT / folder).glob("*.yaml"))}
