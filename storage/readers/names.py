"""Look up a file's variables by plain lower-case names, without the group names that some servers put before them."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping

from storage.netcdf.decoding import Variable, text_attribute
from storage.readers.producers.table import known_names

_PATH = re.compile(r".*(?:[/\\]|%2f|__|(?<=[a-z])\.)(?=[a-z])|^_+")
_NASA_GROUPS = ("geophysical_data_", "navigation_data_")
# Shorter names, such as `sst` and `mask`, end many that are not theirs.
_LEAST_DISTINCT = 7


def keyed(variables: Iterable[Variable]) -> dict[str, Variable]:
    """Map plain names to variables. If groups share a name, the root's or the last gets it, and the rest use paths."""
    by_name: dict[str, list[Variable]] = defaultdict(list)
    for variable in sorted(variables, key=lambda variable: variable.group().path == "/"):
        by_name[variable.name.lower()].append(variable)
    own = {name: _without_path(name, namesakes[-1]) for name, namesakes in by_name.items()}
    groups = _folded_groups(set(own.values()))
    found: dict[str, Variable] = {}
    for name, namesakes in by_name.items():
        key = next((own[name].removeprefix(group) for group in groups if own[name].startswith(group)), own[name])
        found[name if key in by_name or key in found else key] = namesakes[-1]
        found |= {_path(variable): variable for variable in namesakes[:-1]}
    return found


def beside(field: Variable, variables: Mapping[str, Variable]) -> dict[str, Variable]:
    """The same mapping, in which a name that several groups share means the variable in the field's own group."""
    own = [variable for key, variable in variables.items() if "/" in key and variable.group() is field.group()]
    return {**variables, **{variable.name.lower(): variable for variable in own}}


def key_of(name: str, variables: Mapping[str, Variable]) -> str | None:
    """The key of the variable that a user or an attribute names, with or without its groups."""
    name = name.lower().strip("/")
    spelt = (key for key, variable in variables.items() if name in (variable.name.lower(), _path(variable)))
    return next((key for key in (name, *spelt, _PATH.sub("", name)) if key in variables), None)


def _path(variable: Variable) -> str:
    return f"{variable.group().path}/{variable.name}".lower().strip("/")


def _without_path(name: str, variable: Variable) -> str:
    """A name without its groups. The server Hyrax states the path in an attribute, and others use a separator."""
    stated = text_attribute(variable, "fullnamepath", "origname").lower().rpartition("/")[2]
    return stated if stated and name.endswith(stated) else _PATH.sub("", name) or name


def _folded_groups(names: set[str]) -> list[str]:
    """Guess which prefixes are flattened group names: those before a known name that the file otherwise lacks."""
    fields = known_names(lambda producer: (*producer.sst, *producer.chlorophyll))
    places = known_names(lambda producer: (*producer.latitude, *producer.longitude))
    masks = known_names(lambda producer: producer.recognised_by)
    known = sorted({*fields, *places, *masks, "qual_sst", "time"}, key=lambda name: (-len(name), name))
    lacking = [each for kind in (fields, places, masks) if names.isdisjoint(kind) for each in kind]
    endings: dict[str, set[str]] = defaultdict(set)
    for name in names.difference(known):
        if ending := next((each for each in known if name.endswith(f"_{each}")), None):
            endings[name.removesuffix(ending)].add(ending)
    folded = [
        prefix
        for prefix, found in endings.items()
        if found.intersection(lacking)
        # By itself, `previous_quality_level` is another variable, but `data_chlor_a` is the only chlorophyll.
        and (len(found) > 1 or any(len(name) >= _LEAST_DISTINCT for name in found.intersection(fields)))
    ]
    return sorted({*_NASA_GROUPS, *folded}, key=lambda prefix: (-len(prefix), prefix))
