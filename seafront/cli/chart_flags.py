"""The flags that shape a chart. Every command that has `--png` gets them, and so does `export`."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

_FLAGS = {
    "range": ("LOW,HIGH", "The ends of the colours; by default they fit the data."),
    "units": ("C|F", "The units of temperatures, and of --range."),
    "overlays": ("NAME,...", "Any of fronts, isotherms, depths and restored, or none."),
    "depths": ("GRID.nc", "A grid of the sea floor, such as GEBCO's, for depth contours."),
    "depth_units": ("m|fathoms", "The units of depth contours."),
}


def with_chart_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Add a flag for each setting of `chart`, unless the command has one of that name. Any of them implies `--png`."""
    signature = inspect.signature(command, eval_str=True)
    names = [name for name in _FLAGS if name not in signature.parameters]

    @wraps(command)
    def run(**given: Any) -> None:
        chosen = {name: value for name in names if (value := given.pop(name)) is not None}
        settings = [f"chart.{name}={value.upper() if name == 'units' else value}" for name, value in chosen.items()]
        given["assignments"] = [*(given["assignments"] or ()), *settings]
        command(**given | ({"png": True} if chosen and "png" in given else {}))

    added = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=_option(*_FLAGS[name]))
        for name in names
    ]
    run.__signature__ = signature.replace(parameters=[*signature.parameters.values(), *added])  # type: ignore[attr-defined]
    return run


def _option(metavar: str, description: str) -> object:
    return Annotated[str | None, typer.Option(metavar=metavar, help=description, rich_help_panel="The chart")]
