"""Notice a user's own module that has the name of one of Seafront's top-level packages."""

import sys
from importlib.util import find_spec
from pathlib import Path

# Each package, with a file by which it is known for ours.
_PACKAGES = {"processors": "spt/restore.py", "storage": "store/catalog.py", "streams": "stages/mask.py"}


def check_not_shadowed() -> None:
    """Raise an `ImportError` that names the file, if Python would take it for one of our packages."""
    for name, landmark in _PACKAGES.items():
        origin = getattr(sys.modules[name], "__file__", None) if name in sys.modules else _origin_of(name)
        if origin and not (Path(origin).parent / landmark).exists():
            raise ImportError(
                f"{origin} hides Seafront's own package `{name}`, because Python finds it first; rename it, "
                "or run from another folder",
                name=name,
                path=origin,
            )


def _origin_of(name: str) -> str | None:
    spec = find_spec(name)
    return spec.origin if spec else None
