"""Turn a file's columns into reports: one frame in Seafront's units, with a row for each row of the file."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from processors.arrays import Field, Mask
from processors.quality import QUALITY
from storage.errors import FormatError
from storage.readers.insitu.columns import Column
from storage.readers.insitu.depths import depths_m, vertical_columns
from storage.readers.insitu.headings import FLAG_WORDS, Roles, stated_depth_m, words_of
from storage.readers.insitu.numbers import degrees, numbers
from storage.readers.insitu.options import InSituOptions, Role
from storage.readers.insitu.quality import flags_of, rejected
from storage.readers.insitu.temperatures import temperatures_k
from storage.readers.insitu.times import times_s
from storage.readers.wording import listed

_NEGATIVE_HEMISPHERE = re.compile(r"[°_ (\[](s|w|south|west)[)\]]?$", re.IGNORECASE)
_MOST_QUANTITIES = 200
_MISSING_POSITIONS = (99, 999, 9999, 99999)


def reports_from(roles: Roles, options: InSituOptions, notes: list[str]) -> pd.DataFrame:
    """Read `time_s`, `lat`, `lon`, `sst`, `depth_m` and `platform`, with NaN or an empty name for what is missing.

    Three more columns mark the rows that are `flagged`, of an `other_variable` or of an `other_type` of platform.
    How the file was read is added to `notes`.
    """
    roles = _adjusted(roles)
    temperature, is_temperature = _temperature(roles)
    vertical = vertical_columns(roles, notes)
    reports = pd.DataFrame({"time_s": times_s(roles, options), "sst": temperatures_k(temperature, options.units)})
    reports["lat"], reports["lon"] = _positions(roles, options, notes)
    reports["depth_m"] = np.nan if (stated := stated_depth_m(temperature)) is None else stated
    for column in reversed(vertical if stated is None else []):
        depths = depths_m(column, is_pressure=column not in roles.fitting("depth"))
        reports["depth_m"] = np.where(np.isnan(depths), reports["depth_m"], depths)
    # Of several columns that could name the platform, the one that tells the most apart is taken.
    naming = [column for column in roles.fitting("platform") if column is not _variable_column(temperature, roles)]
    platform = max(naming, key=lambda column: column.values.nunique(), default=None)
    reports["platform"] = platform.names() if platform else ""
    reports["other_variable"], reports["other_type"] = ~is_temperature, _of_other_types(roles, options)

    placing: tuple[Role, ...] = ("time", "lat", "lon")
    places = [*(column for role in placing for column in roles.fitting(role)), *vertical]
    flags = {flag: False for column in places for flag in flags_of(column, roles, is_temperature=False)}
    flags |= dict.fromkeys(flags_of(roles.called(temperature.name) or temperature, roles, is_temperature=True), True)
    reports["flagged"] = False
    for flag, is_own in flags.items():
        reports["flagged"] |= rejected(flag, is_temperature=is_own, good=options.good_flags * is_own)

    read: dict[str, Collection[Column]] = {
        "temperature": [temperature],
        "depth": vertical,
        "flags": flags,
        "platform": [platform] if platform else [],
    }
    notes.insert(0, _account(read, roles))
    return reports


def _account(read: Mapping[str, Collection[Column]], roles: Roles) -> str:
    """Say which columns were read, and which were not although they sound like flags or depths."""
    used = {column.name.lower() for columns in read.values() for column in columns}
    unused = [
        column.name
        for column in roles.columns
        if column.name.lower().replace("_adjusted", "") not in used
        and re.search(rf"{FLAG_WORDS}|\bdepth\b", words_of(column.name))
    ]
    sources = [f"{what} from {listed(each.name for each in columns)}" for what, columns in read.items() if columns]
    return "; ".join(sources + [f"not used: {listed(unused)}"] * bool(unused))


def _adjusted(roles: Roles) -> Roles:
    """The same columns, with Argo's adjusted values and flags in place of the raw ones wherever it has them."""
    better: dict[Column, Column] = {}
    for raw in roles.columns:
        if raw.name not in roles.named.values() and (adjusted := roles.called(f"{raw.name}_adjusted")):
            flags, adjusted_flags = roles.called(f"{raw.name}_qc"), roles.called(f"{adjusted.name}_qc")
            # A value that was found bad later has a flag, and no adjusted value.
            judged = adjusted.values.notna() | (adjusted_flags.names().isin(["3", "4"]) if adjusted_flags else False)
            for old, new in ((raw, adjusted), (flags, adjusted_flags)):
                if old and new:
                    better[old] = replace(old, read=partial(_where, judged, new, old))
    return Roles([better.get(column, column) for column in roles.columns], roles.named) if better else roles


def _where(chosen: pd.Series, these: Column, others: Column) -> pd.Series:
    kind = "string" if these.is_text or others.is_text else float
    return these.values.astype(kind).where(chosen, others.values.astype(kind))


def _temperature(roles: Roles) -> tuple[Column, Mask]:
    """The column of temperatures, and the rows that hold one. A long table has other quantities in the same column."""
    column = roles["sst"] if "sst" in roles else roles["value"]
    if (variable := _variable_column(column, roles)) is None:
        return _with_units(column, roles, slice(None)), np.ones(len(column.values), bool)
    names = variable.names()
    wanted = {"sst": roles.named["sst"]} if "sst" in roles.named and "sst" not in roles else {}
    quantities = Roles([Column(name) for name in names.unique() if name], wanted)
    if "sst" not in quantities:
        present = listed(each.name for each in quantities.columns)
        raise FormatError(f"has no sea temperature among its variables; choose one with --column sst=NAME: {present}")
    rows = np.asarray(names == quantities["sst"].name)
    only = replace(column, read=lambda: column.values.where(rows), units=column.units or quantities["sst"].name)
    return _with_units(only, roles, rows), rows


def _variable_column(values: Column, roles: Roles) -> Column | None:
    """The column of a long table that says which quantity each row holds. None if the table is not long."""
    if "variable" in roles:
        return None if "sst" in roles and "sst" not in roles.named else roles["variable"]
    if "value" not in Roles([values], {}) or "variable" in roles.named:
        return None
    # Under any heading, it is the one that names a temperature.
    texts = (column for column in roles.columns if column.is_text and column.values.nunique() <= _MOST_QUANTITIES)
    return next((each for each in texts if "sst" in Roles(list(map(Column, each.names().unique())), {})), None)


def _with_units(column: Column, roles: Roles, rows: Mask | slice) -> Column:
    """A column of temperatures, with the units that another column gives for its rows."""
    if "unit" not in roles:
        return column
    return replace(column, units=" ".join([column.units, *roles["unit"].names()[rows].unique()]))


def _positions(roles: Roles, options: InSituOptions, notes: list[str]) -> tuple[Field | float, Field | float]:
    if "lat" in roles:
        return degrees_in(roles["lat"], "NS", limit=90), degrees_in(roles["lon"], "EW", limit=360)
    assert options.position is not None
    if "platform" in roles and len(names := set(roles["platform"].names().unique()) - {""}) > 1:
        raise FormatError(f"has no positions, and one cannot be right for all of {listed(sorted(names))}; add them")
    notes.append("placed at {:g}, {:g}, as it has no position".format(*options.position))
    return options.position


def degrees_in(column: Column, hemispheres: str, *, limit: float) -> Field:
    """A column's latitudes, if `hemispheres` is "NS", or its longitudes, if it is "EW"."""
    stated = _NEGATIVE_HEMISPHERE.search(column.label)

    def parse(text: pd.Series) -> pd.Series:
        values = pd.to_numeric(text, errors="coerce").astype(float) * (np.nan if stated else 1)
        rest = text[values.isna()]
        read = {each: degrees(each, hemispheres, stated[1][0] if stated else "") for each in rest.unique()}
        values = values.fillna(rest.map(read).astype(float))
        return values.where((values.abs() <= limit) | np.trunc(values.abs()).isin(_MISSING_POSITIONS))

    values = column.parsed(parse, f"a {'latitude' if hemispheres == 'NS' else 'longitude'} in degrees")
    return -np.abs(values) if stated and not column.is_text else values


def _of_other_types(roles: Roles, options: InSituOptions) -> Mask | bool:
    """The rows of an iQuam file, or of a table made from one, whose type of platform was not chosen."""
    types = roles.called("platform_type")
    if types is None or (types.is_text and not roles.called(QUALITY)):
        return False
    codes = numbers(types.values.astype("string")) if types.is_text else types.values
    return np.asarray(~codes.isin(options.platform_types)) if codes.between(0, 9).any() else False
