"""Read a file as the jobs do."""

from storage.readers.file_source import open_source
from storage.readers.options import ReadOptions

SST = "sea_surface_temperature"
LAYERS = ("sst_dtime", "satellite_zenith_angle", "sses_bias", "wind_speed", "brightness_temperature_11um")


def scene_and_notes(path, **options):
    with open_source(path, ReadOptions(**options)) as source:
        return source.scene(layers=LAYERS), "; ".join(source.notes.values())


def scene_of(path, **options):
    return scene_and_notes(path, **options)[0]
