"""The one-file commands, as functions. Each writes its output whole or not at all.

An input is a path, or a file://, s3:// or https:// address. One that cannot be used raises `InputError`.
With the setting `area`, only the part of an input over that area is used, and one that misses it cannot be.
"""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from os import PathLike
from pathlib import Path
from typing import Any, Literal

from processors.l3s.night import Night
from seafront.outputs import Location, writing
from seafront.products.area import granules_over_area, over_area
from seafront.settings.model import Settings
from storage.errors import InputError
from storage.inputs.earthdata import archive_access
from storage.inputs.fetch import OutsideAreaError, fetched
from storage.inputs.locations import InputRoots, without_secrets
from storage.readers.file_source import FileSource, open_source
from storage.readers.granules import Names, telling_notes
from storage.readers.source import Source
from storage.volumes.atomic import replacing


def mask(granule: Location, output: Location, *, settings: Settings | None = None, png: bool = False) -> dict[str, Any]:
    """Run the SST Pattern Test on a swath, and return its pixel counts and notes.

    With `png`, `<output>-steps.png` shows the steps and `<output>-restored.png` maps the result. With the
    setting `model`, each pixel gets a confidence too, and `<output>-confidence.png` maps it.
    """
    from seafront.products.masked import mask_granule

    settings, path = settings or Settings(), Path(output)
    with _opened(granule, settings) as source, writing(path, [granule]) as partial:
        masking, facts = mask_granule(source, partial, settings)
        if png:
            from storage.maps.captions import caption
            from storage.maps.spt_steps import draw_spt_steps

            with replacing(path.with_name(f"{path.stem}-steps.png")) as picture:
                draw_spt_steps(
                    picture,
                    masking.swath,
                    masking.restoral,
                    refuted=masking.verdicts.refuted_by != 0,
                    caption=caption(source),
                )
    if png:
        _draw("restoral_map", path, settings)
    return facts.as_dict()


def fronts(
    granule: Location,
    output: Location,
    *,
    settings: Settings | None = None,
    png: bool = False,
    lines: bool = True,
    method: Literal["boasnra", "mmf"] = "boasnra",
    catalog: Location | Iterable[Location] = (),
) -> dict[str, Any]:
    """Find the fronts of a swath or grid, and return the diagnostics.

    With a `catalog`, its gaps are filled first, as by `fill`, and the result has `failed` too. `lines` adds
    `<output>.geojson`; `png` adds `<output>-field.png`, `-magnitude.png` and `-direction.png`, and for
    "mmf" or a filled field `-lines.png`.
    """
    from seafront.products.concatenated import find_fronts_of_each
    from seafront.products.front_files import find_fronts

    if method not in ("boasnra", "mmf"):
        raise ValueError(f"unknown method {method!r}; choose boasnra or mmf")
    settings, path, history = settings or Settings(), Path(output), _listed(catalog)
    result: dict[str, Any] = {}
    with ExitStack() as stack:
        partial = stack.enter_context(writing(path, [granule, *history]))
        source: Source = stack.enter_context(_opened(granule, settings))
        if history:
            from seafront.products.filled import fill_in_memory
            from storage.history.history_inputs import HistoryInputs

            inputs = HistoryInputs.at(history, settings.read)
            source = fill_in_memory(source, inputs, settings.maps.bounds, settings)
            result["failed"] = inputs.failed  # it grows as the days are read
        partial_lines = stack.enter_context(replacing(path.with_name(f"{path.stem}.geojson"))) if lines else None
        if isinstance(source, FileSource) and source.layout.moves:
            result |= find_fronts_of_each(source, partial, partial_lines, settings, method=method)
        else:
            result |= find_fronts(source, partial, partial_lines, settings, method=method)
    if png:
        _draw("front_maps", path, settings, path.with_name(f"{path.stem}.geojson") if lines else None)
    return result


def fill(
    granule: Location,
    output: Location,
    *,
    catalog: Location | Iterable[Location],
    settings: Settings | None = None,
    png: bool = False,
) -> dict[str, Any]:
    """Fill the gaps of gridded SST from a history, which `catalog` names: files, folders, stores or saved histories.

    A swath is gridded first. The setting `maps.region` chooses the area. Returns the counts of cells, and
    the errors of the history's files that `failed`. `png` adds `<output>-sst.png` and `-error.png`.
    """
    from seafront.products.filled import fill_to_file
    from storage.history.history_inputs import HistoryInputs

    settings, path, history = settings or Settings(), Path(output), _listed(catalog)
    with _opened(granule, settings) as source:
        inputs = HistoryInputs.at(history, settings.read)
        with writing(path, [granule, *history]) as partial:
            counts = fill_to_file(source, inputs, partial, settings.maps.bounds, settings)
    if png:
        _draw("filled_maps", path, settings)
    return counts.as_dict() | {"failed": inputs.failed}


def catalog(
    inputs: Location | Iterable[Location], output: Location, *, settings: Settings | None = None
) -> dict[str, Any]:
    """Keep many days as one small file of EOFs, for `fill`. Returns the number of `days`, and what `failed`."""
    from seafront.products.history import make_history
    from storage.history.history_inputs import HistoryInputs

    settings, locations = settings or Settings(), _listed(inputs)
    history = HistoryInputs.at(locations, settings.read)
    with writing(Path(output), locations) as partial:
        days = make_history(history, partial, settings.maps.bounds, settings)
    return {"days": days, "failed": history.failed}


def grid(granule: Location, output: Location, *, settings: Settings | None = None, png: bool = False) -> dict[str, int]:
    """Write one L3U file, and return the number of `cells` that hold SST."""
    from seafront.products.l3u import grid_granule

    settings, path = settings or Settings(), Path(output)
    with _opened(granule, settings) as source, writing(path, [granule]) as partial:
        cells = grid_granule(source, partial, settings)
    if png:
        _draw("sst_map", path, settings)
    return {"cells": cells}


def collate(
    granules: Iterable[Location],
    output: Location,
    *,
    night: str | None = None,
    last_night: Location | None = None,
    settings: Settings | None = None,
    png: bool = False,
) -> dict[str, Any]:
    """Merge L3U or L2P files into one L3S file: all their cells, or only those of a `night` such as "2026-04-23".

    `last_night` is the composite of the night before, which helps to tell fog from cold water. Returns the number of
    `cells` with SST, the `restorals` that were confirmed and refuted, and the errors of the inputs that `failed`. If
    all fail, the first error is raised. Inputs that miss the area are left out, and counted as `outside`.
    """
    from seafront.products.l3s import GriddedGranule, write_composite

    settings, path, inputs = settings or Settings(), Path(output), list(granules)
    chosen, names = Night.named(night) if night else None, Names()
    gridded: dict[str, GriddedGranule] = {}
    failed, earlier, outside = [], None, 0
    if last_night is not None:
        # It may be another producer's composite, so the setting for quality still applies.
        own = settings.model_copy(update={"read": settings.read.for_any_variable()})
        with suppress(OutsideAreaError), _opened(last_night, own) as source:
            earlier = GriddedGranule.of(source, own)
    for granule in inputs:
        try:
            with _opened(granule, settings) as source:
                gridded |= {
                    names.of(each): GriddedGranule.of(each, settings) for each in granules_over_area(source, settings)
                }
        except OutsideAreaError:
            outside += 1
        except InputError as error:
            failed.append(error)
    if not gridded:
        over = f" over the area {settings.area}" if outside else ""
        raise failed[0] if failed else InputError(path, f"there are no inputs to merge{over}")
    with writing(path, [*inputs, *_listed(last_night or ())]) as partial:
        cells, restorals = write_composite(list(gridded.values()), partial, chosen, settings, last_night=earlier)
    if png:
        _draw("sst_map", path, settings)
    return {"cells": cells, "restorals": restorals, "failed": failed} | ({"outside": outside} if outside else {})


def train(
    granules: Iterable[Location],
    output: Location,
    *,
    corrections: Location | Iterable[Location] = (),
    settings: Settings | None = None,
) -> dict[str, Any]:
    """Fit the confidence models to swaths, and draw `<output>-reliability.png`.

    `corrections` are GeoJSON files. Returns the held-out `skill`, and the errors of the inputs that `failed`.
    """
    from seafront.products.train import Trainer
    from storage.readers.corrections import read_corrections

    settings, path, inputs, files = settings or Settings(), Path(output), _listed(granules), _listed(corrections)
    stems = {Path(granule).stem for granule in inputs}
    trainer, failed = (
        Trainer([drawn for file in files for drawn in read_corrections(Path(file), stems)], settings),
        [],
    )
    for granule in inputs:
        try:
            with _opened(granule, settings) as source:
                for each in granules_over_area(source, settings):
                    trainer.add(each)
        except OutsideAreaError:
            continue
        except InputError as error:
            failed.append(InputError(error.name, error.cause))  # without its traceback, which holds the granule
    if trainer.is_empty:
        raise failed[0] if failed else InputError(path, "there are no inputs to learn from")
    name = without_secrets(inputs[0]) + (f" and {len(inputs) - 1} more" if inputs[1:] else "")
    with (
        writing(path, [*inputs, *files]) as partial,
        replacing(path.with_name(f"{path.stem}-reliability.png")) as picture,
    ):
        return trainer.write(partial, picture, name=name) | {"failed": failed}


def _listed(locations: Location | Iterable[Location]) -> list[str]:
    return [str(locations)] if isinstance(locations, str | PathLike) else list(map(str, locations))


@contextmanager
def _opened(granule: Location, settings: Settings) -> Iterator[FileSource]:
    uri, area = str(granule), settings.area
    roots = InputRoots((uri, *settings.input_roots), feeds=archive_access(settings.inputs), settings=settings.inputs)
    with (
        fetched(uri, roots, max_bytes=settings.read.max_file_bytes, area=area.bounds if area else None) as path,
        open_source(path, settings.read, name=without_secrets(uri)) as whole,
        telling_notes(whole),
    ):
        yield over_area(whole, settings)


def _draw(drawing: str, product: Path, settings: Settings, lines: Path | None = None) -> None:
    """Save a product's maps.

    The drawing is given by name, because matplotlib takes longer to import than a small granule takes to process.
    """
    from seafront.products.pictures import draw
    from storage.maps import products

    draw(getattr(products, drawing), product, product.with_name(product.stem), settings, lines)
