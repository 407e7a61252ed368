"""List the defaults of whichever Seafront is on the path: those of its settings, arguments and flags."""

import inspect
import json

import typer

import seafront
from seafront.cli.main import app


def setting_defaults():
    """By dotted key, as plain JSON values."""
    found = {}
    for name, value in seafront.Settings().model_dump(mode="json").items():
        found |= {f"{name}.{key}": one for key, one in value.items()} if isinstance(value, dict) else {name: value}
    return found


def call_defaults():
    """By names such as `fronts(lines)` and `seafront fronts --method`."""
    found = {}
    for name in seafront.__all__:
        if inspect.isfunction(function := getattr(seafront, name)):
            parameters = inspect.signature(function).parameters.values()
            found |= {f"{name}({each.name})": each.default for each in parameters if each.default is not each.empty}
    for name, command in typer.main.get_command(app).commands.items():
        options = (each for each in command.params if each.param_type_name == "option" and not each.required)
        found |= {f"seafront {name} {max(each.opts, key=len)}": each.default for each in options}
    return json.loads(json.dumps(found, default=lambda value: str(getattr(value, "value", value))))
