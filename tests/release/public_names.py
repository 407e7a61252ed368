"""List the public names of whichever Seafront is on the path, as {section: {owner: [name, ...]}}."""

import inspect
import json
from collections import defaultdict
from enum import Enum
from pathlib import Path

import typer
import xarray as xr
from prometheus_client.parser import text_string_to_metric_families

import seafront
from seafront.cli.main import app
from tests.release import archive
from tests.support import commands

_SCHEMAS = Path(seafront.__file__).parents[1] / "docs" / "events"


def api_names(root, scratch):
    """The names of the API, the commands and their files, given an unpacked archive. Outputs go to `scratch`."""
    functions = {name: value for name in seafront.__all__ if inspect.isfunction(value := getattr(seafront, name))}
    results, files, written = _call_api(root, scratch)
    return _sorted(
        {
            "api": _exported_names(scratch),
            **signature_names(functions),
            "results": {call: key_paths(result) for call, result in results.items()},
            **command_names(app),
            "event schemas": {
                path.name: _schema_fields(json.loads(path.read_text())) for path in _SCHEMAS.glob("*.sch*")
            },
            "products": {owner: _file_names(path) for owner, path in files} | _dataset_calls(root),
            "files written": written,
        }
    )


def service_names(resumption, scratch):
    """The names that a run of the service showed, and those in the reports on its store."""
    reports, report_outputs = _run_reports(resumption.root, scratch)
    files = [*report_outputs, *_announced_files(resumption)]
    events = (event for event in resumption.events if event.headers)
    return _sorted(
        {
            "api": {"ProductEvent": _attributes(resumption.subscribed)},
            "reports": {name: key_paths(report) for name, report in reports.items()},
            "routes": _route_names(resumption.responses),
            "topics": _topic_names(resumption.events),
            "events": _in_every((_variety(event), _event_names(event)) for event in events),
            "metrics": metric_names(resumption.responses["/metrics"][1].decode()),
            "products": _in_every((owner, _file_names(path)) for owner, path in files),
        }
    )


def _sorted(sections):
    return {name: {owner: sorted(names) for owner, names in section.items()} for name, section in sections.items()}


def signature_names(functions):
    """The ways in which each argument can be passed, and which arguments must be."""
    ways, required = defaultdict(set), {}
    for function, value in functions.items():
        parameters = inspect.signature(value).parameters.values()
        for position, each in enumerate(parameters):
            if each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD):
                ways[function].add(f"{each.name} at position {position}")
            if each.kind in (each.KEYWORD_ONLY, each.POSITIONAL_OR_KEYWORD):
                ways[function].add(f"{each.name} by keyword")
        named = [each for each in parameters if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)]
        required[function] = {each.name for each in named if each.default is each.empty}
    return {"arguments": ways, "required arguments": required}


def command_names(application):
    """Each command's flags, choices and positional arguments, and which of them must be given."""
    group = typer.main.get_command(application)
    usages, required = {}, {}
    for name, command in {"seafront": group, **group.commands}.items():
        usages[name], required[name], position = set(), set(), 0
        for parameter in command.params:
            if parameter.param_type_name == "argument":
                position += 1
                spellings, repeats = [f"argument {position}"], parameter.nargs == -1
            else:
                value = "" if parameter.is_flag else " VALUE"
                spellings = [flag + value for flag in (*parameter.opts, *parameter.secondary_opts)]
                repeats = parameter.multiple
            usages[name] |= {*spellings, *(f"{each}, repeated" for each in spellings if repeats)}
            if isinstance(parameter.default, Enum):
                usages[name] |= {f"{spellings[0]} = {choice.value}" for choice in type(parameter.default)}
            if parameter.required:
                required[name].add(spellings[0])
    return {"commands": usages, "required flags": required}


def metric_names(exposition):
    """Each metric's type, its labels, and their values."""
    metrics = {}
    for family in text_string_to_metric_families(exposition):
        if family.name.startswith("seafront_") and not family.name.endswith("_created"):
            names = metrics[family.name] = {f"type {family.type}"}
            for sample in family.samples:
                names |= {"has samples", *(f"label {label}" for label in sample.labels)}
                names |= {f"label {label} = {value}" for label, value in sample.labels.items() if label != "le"}
    return metrics


def key_paths(value, prefix=""):
    """The keys of nested dictionaries and lists, such as `nights[].state`."""
    if isinstance(value, dict):
        paths = {f"{prefix}.{key}".removeprefix("."): inner for key, inner in value.items()}
        return set(paths).union(*(key_paths(inner, path) for path, inner in paths.items()))
    if isinstance(value, list):
        return set().union(*(key_paths(inner, f"{prefix}[]") for inner in value))
    return set()


def _in_every(examples):
    """The names that all of an owner's examples have. In a union, an old product would hide what new ones lack."""
    common = {}
    for owner, names in examples:
        common[owner] = common.get(owner, names) & names
    return common


def _attributes(value):
    return {name for name in dir(value) if not name.startswith("_") and not hasattr(Exception, name)}


def _exported_names(scratch):
    names = {"seafront": {name for name in seafront.__all__ if hasattr(seafront, name)}}
    try:
        seafront.grid(scratch / "absent.nc", scratch / "never.nc")
    except seafront.InputError as error:
        names["InputError"] = _attributes(error)
    return names


def _call_api(root, scratch):
    """Call each function that writes a product. Returns the results, and the files written."""
    swath, cloudy, catalog = root / "scored.nc", root / "cloudy.nc", root / "catalog.nc"
    swaths = [root / name for name in (archive.PENDING, archive.MISSING, archive.LATE, archive.DAYTIME)]
    with_model = seafront.load_settings(overrides={"model": root / "model.nc"})
    small = seafront.load_settings(overrides={"training.samples_per_granule": 1000, "training.kinds": 1})
    calls = {
        "mask": lambda output: seafront.mask(swaths[0], output, settings=with_model),
        "fronts": lambda output: seafront.fronts(swath, output),
        "fronts of chlorophyll": lambda output: seafront.fronts(root / archive.CHLOROPHYLL, output),
        "fronts under cloud": lambda output: seafront.fronts(cloudy, output, method="mmf", catalog=catalog),
        "grid": lambda output: seafront.grid(swath, output),
        "collate": lambda output: seafront.collate(swaths[:2], output, night=archive.OPEN_NIGHT),
        "fill": lambda output: seafront.fill(cloudy, output, catalog=catalog),
        "catalog": lambda output: seafront.catalog([catalog, cloudy], output),
        "train": lambda output: seafront.train(swaths, output, settings=small),
    }
    if "latest" in seafront.__all__:
        calls["latest"] = lambda output: seafront.latest(root / "store", output)
        calls["export"] = lambda output: seafront.export(cloudy, output.with_suffix(".tif"))
        calls["matchup"] = lambda output: seafront.matchup(root / "store", _buoy(scratch), max_minutes=600)
    results, written = {}, {}
    for name, call in calls.items():
        (scratch / name).mkdir()
        results[name] = call(scratch / name / "out.nc")
        if names := {path.name for path in (scratch / name).iterdir()}:
            written[name] = names
    # A model and a catalog are read only by Seafront, so their variables are not public.
    products = [name for name in written if name not in ("catalog", "train", "export")]
    files = [(f"{name}()", scratch / name / "out.nc") for name in products]
    return results, [*files, ("fronts() lines", scratch / "fronts under cloud" / "out.geojson")], written


def _buoy(scratch):
    (scratch / "buoy.csv").write_text("buoy,time,lat,lon,sst\nA,2025-06-12T08:00:00Z,36.2,-122.6,13.5\n")
    return scratch / "buoy.csv"


def _dataset_calls(root):
    """Call each function that returns a data set."""
    if "open_store" not in seafront.__all__:
        return {}
    swath = xr.load_dataset(root / archive.PENDING)
    datasets = {
        "restore()": seafront.restore(swath),
        "find_fronts()": seafront.find_fronts(swath),
        "open_store()": seafront.open_store(root / "store"),
        "open_store() of fronts": seafront.open_store(root / "store", "fronts"),
    }
    return {name: _variables(dataset) for name, dataset in datasets.items()}


def _run_reports(root, scratch):
    """Run the commands that read a store. Returns what they print as JSON, and the files written."""
    store = ("--store", root / "store")
    commands.seafront("climatology", *store, "-o", scratch / "climatology.nc")
    printed = {
        "status": commands.seafront("status", *store, "--json"),
        "restorals": commands.seafront("restorals", *store, "--json", "-o", scratch / "restorals.png"),
    }
    if (root / "feed").is_dir():
        printed["verify"] = commands.seafront("verify", *store, "--json")
    reports = {name: json.loads(done.stdout) for name, done in printed.items()}
    return reports, [("climatology", scratch / "climatology.nc")]


def _route_names(responses):
    return {
        route: {f"status {status}"} | (key_paths(json.loads(body)) if body.startswith(b'{"') else set())
        for route, (status, body) in responses.items()
    }


def _topic_names(events):
    topics = defaultdict(set)
    for event in events:
        topics[event.topic].add(event.kind)
    return topics


def _variety(event):
    """An event's kind, and for fronts also what they were found in, because their fields depend on that."""
    if event.kind != "fronts":
        return event.kind
    properties = event.body["properties"]
    return f"fronts of {properties.get('seafront:from')} {properties.get('seafront:quantity')}"


def _event_names(event):
    return key_paths(event.body) | {f"header {name}" for name in event.headers}


def _schema_fields(schema):
    def fields(node, prefix):
        if "$ref" in node:
            node = schema["$defs"][node["$ref"].rpartition("/")[2]]
        inner = [(one, prefix) for one in node.get("anyOf", ())]
        inner += [(one, f"{prefix}{name}.") for name, one in node.get("properties", {}).items()]
        if isinstance(node.get("additionalProperties"), dict):
            inner.append((node["additionalProperties"], f"{prefix}*."))
        return {prefix + name for name in node.get("properties", ())}.union(*(fields(*each) for each in inner))

    return fields(schema, "")


def _announced_files(resumption):
    """The data files that events name, each once. An `unmasked` file is the input itself."""
    return {
        (f"{_variety(event)} event", resumption.root / event.body["assets"]["data"]["href"])
        for event in resumption.events
        if "assets" in event.body and event.kind != "unmasked"
    }


def _file_names(path):
    if path.suffix == ".geojson":
        return key_paths(json.loads(path.read_text()))
    with xr.open_dataset(path, engine="zarr" if path.is_dir() else "netcdf4", decode_cf=False) as dataset:
        variables = _variables(dataset)
        if "front_line" in dataset and dataset.sizes.get("time") == 1:
            # Since 0.2 a composite's fronts have a time axis of length one, without which nights cannot be stacked.
            variables |= _variables(dataset.isel(time=0))
        return variables | {f"attribute {name}" for name in dataset.attrs}


def _variables(dataset):
    return {f"variable {name}({', '.join(variable.dims)})" for name, variable in dataset.variables.items()}
