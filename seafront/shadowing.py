"""Notice a user's own module that has the name of one of Seafront's top-level packages."""

import sys
from importlib.util import find_spec
from pathlib import Path

_PACKAGES = ("processors", "storage", "streams")


def check_not_shadowed() -> None:
    """Raise an `ImportError` that names the file, if Python would take it for one of our packages."""
    home = Path(__file__).resolve().parents[1]
    for name in _PACKAGES:
        origin = getattr(sys.modules[name], "__file__", None) if name in sys.modules else _origin_of(name)
        if origin and Path(origin).resolve() != (home / name / "__init__.py").resolve():
            raise ImportError(
                f"{origin} hides Seafront's own package `{name}`, because Python finds it first; rename it, "
                "or run from another folder",
                name=name,
                path=origin,
            )


def _origin_of(name: str) -> str | None:
    spec = find_spec(name)
    return spec.origin if spec else None
