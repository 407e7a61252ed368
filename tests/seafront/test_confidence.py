"""`train`, and what its model does to the products."""

import json
import pickle
import shutil
from datetime import timedelta

import jsonschema
import netCDF4
import numpy as np
import pytest
import xarray as xr

import seafront
from processors.confidence.model import BANDS
from processors.geometry.tiles import CONFIDENCE, SST
from seafront.simulator.sky import Weather
from storage.readers.corrections import read_corrections
from storage.store.products import L3S
from streams.schemas import documents
from tests.support import commands
from tests.support.granules import FIRST_PASS, NIGHT, Contents, small_granule
from tests.support.pipeline import Pipeline

pytestmark = pytest.mark.slow

QUICK = {"training.samples_per_granule": 3000, "training.kinds": 2}
FOGGY = Weather(ragged=0.15, thin=0.05, fog=0.15, low=0.05)
SQUARE = [[-122.9, 36.0, 0], [-122.7, 36.0, 0], [-122.7, 36.2, 0], [-122.9, 36.2, 0], [-122.9, 36.0, 0]]


def settings(**overrides):
    return seafront.load_settings(overrides={key.replace("__", "."): value for key, value in overrides.items()} | QUICK)


def feature(rings=(SQUARE,), **properties):
    return {"type": "Feature", "properties": properties, "geometry": {"type": "MultiPolygon", "coordinates": [rings]}}


def geojson(path, *features, encoding="utf-8", crs="urn:ogc:def:crs:OGC:1.3:CRS84"):
    document = {"type": "FeatureCollection", "crs": {"type": "name", "properties": {"name": crs}}, "features": features}
    path.write_text(json.dumps(document), encoding)
    return path


def without(granule, bands, path):
    contents = Contents.of(granule)
    for band in bands:
        del contents.variables[band]
    return contents.save(path)


@pytest.fixture(scope="module")
def granules(tmp_path_factory):
    folder = tmp_path_factory.mktemp("training")
    starts = [FIRST_PASS + timedelta(hours=12 * index) for index in range(8)]
    return [small_granule(folder, start=start, seed=seed, weather=FOGGY) for seed, start in enumerate(starts)]


@pytest.fixture(scope="module")
def training(granules, tmp_path_factory):
    folder = tmp_path_factory.mktemp("model")
    marks = geojson(
        folder / "marks.geojson",
        feature(label="cloud", granule=granules[0].name),
        feature(label="clear", granule="gone.nc"),
    )
    flags = [f"--set={key}={value}" for key, value in QUICK.items()]
    return folder / "model.nc", commands.seafront(
        "train", granules[0].parent, "-o", folder / "model.nc", "--corrections", marks, *flags
    )


@pytest.fixture(scope="module")
def model(training):
    return training[0]


@pytest.fixture(scope="module")
def foggy(tmp_path_factory):
    return small_granule(tmp_path_factory.mktemp("foggy"), seed=20, weather=FOGGY)


def test_training_reports_both_models_by_day_and_night_and_writes_plain_arrays(training):
    model, done = training
    rows = {tuple(line.split()[:2]): line.split()[3:] for line in done.stdout.splitlines()[2:6]}
    assert set(rows) == {(daynight, name) for daynight in ("night", "day") for name in ("main", "logistic")}
    assert float(rows["night", "main"][0]) > max(0.95, float(rows["night", "logistic"][0]))
    assert "feature 2 covers no pixel" in done.stderr and "and 0 corrected" not in done.stdout
    assert model.with_name("model-reliability.png").stat().st_size > 10_000
    with netCDF4.Dataset(model) as dataset:
        assert (dataset.seafront_model_format, dataset.bands.split()) == (1, list(BANDS))
        assert {variable.dtype for group in dataset.groups.values() for variable in group.variables.values()} == {
            np.dtype(float)
        }


def test_the_masked_granule_gets_a_score_and_a_map_and_the_veto_stops_fog(model, foggy, tmp_path):
    alone = {"model": model, "spt__use_bands": False}  # or the bands would have refuted the fog already
    plain = seafront.mask(foggy, tmp_path / "plain.nc", settings=settings(**alone), png=True)
    vetoing = seafront.mask(foggy, tmp_path / "veto.nc", settings=settings(**alone, confidence__veto_below=0.3))
    assert (plain["confidence"], plain["vetoed"]) == ("done", 0) and (tmp_path / "plain-confidence.png").exists()
    before, after = (xr.load_dataset(tmp_path / name) for name in ("plain.nc", "veto.nc"))
    cloud = before.true_cloud_cooling >= 0.5
    assert before[CONFIDENCE].where(cloud).mean() < 0.25 < 0.8 < before[CONFIDENCE].where(~cloud).mean() <= 1
    assert before.spt_restored.sum() - after.spt_restored.sum() == vetoing["vetoed"]
    assert (after.spt_restored & cloud).sum() < 0.3 * (before.spt_restored & cloud).sum()
    assert (after.spt_restored & ~cloud).sum() > 0.7 * (before.spt_restored & ~cloud).sum()
    seafront.mask(tmp_path / "plain.nc", tmp_path / "again.nc")
    assert xr.load_dataset(tmp_path / "again.nc")[CONFIDENCE].isnull().all()


def test_a_granule_without_bands_uses_what_it_can_or_goes_on_and_says_why(model, granules, foggy, tmp_path):
    def masked(bands, model):
        facts = seafront.mask(
            without(foggy, bands, tmp_path / "in.nc"), tmp_path / "out.nc", settings=settings(model=model)
        )
        return facts["confidence"], CONFIDENCE in xr.load_dataset(tmp_path / "out.nc")

    assert masked(BANDS[:1], model) == (f"partial: the granule lacks {BANDS[0]}, so fewer bands were used", True)
    assert masked(BANDS, model) == (f"partial: the granule lacks {', '.join(BANDS)}, so only its SST was used", True)
    alone = seafront.train(granules[:1], tmp_path / "bands.nc", settings=settings(training__sst_only=False))
    assert (alone["experts"], alone["held_out"]) == (["split_window", "night"], "parts of granules")
    note, scored = masked(BANDS, tmp_path / "bands.nc")
    assert note.startswith("impossible: the granule lacks brightness_temperature_4um") and not scored


def test_real_granules_teach_what_they_can(data, model, tmp_path):
    [terra], [viirs] = data.glob("l2p/*MODIS_T*"), data.glob("l2p/*VIIRS*")
    assert seafront.train([terra], tmp_path / "terra.nc", settings=settings())["experts"] == ["sst_only"]
    with pytest.raises(seafront.InputError, match=r"VIIRS.*cannot be learnt from.* 0 confident cloudy"):
        seafront.train([viirs], tmp_path / "viirs.nc", settings=settings())
    assert (
        "trained on simulated data"
        in seafront.mask(viirs, tmp_path / "out.nc", settings=settings(model=model))["confidence"]
    )
    assert not list(tmp_path.glob("viirs*"))


def test_the_service_scores_and_low_confidence_can_weigh_less_in_the_composite(model, tmp_path):
    hazy = {"weather": Weather(ragged=0.05, thin=0, low=0.4), "misses_low_cloud": True}
    looks = [small_granule(tmp_path, platform="N20", side=128, **hazy), small_granule(tmp_path, minutes=50, side=128)]
    means = []
    for power in (0, 3):
        pipeline = Pipeline(tmp_path / str(power), {"model": model, "collate.confidence_power": power})
        night = pipeline.feed(*looks, close="all").catalog.get(L3S, NIGHT)
        composite = xr.load_dataset(pipeline.volume.uri(night.assets["data"].key))
        means.append((float(composite[SST].mean()), float(composite[CONFIDENCE].mean()), night.facts.cells))
    assert means[1][0] > means[0][0] + 0.01 and means[1][1] > means[0][1] and means[1][2] == means[0][2]
    jsonschema.validate(json.loads(pipeline.announced("masked")[0].body), documents()["masked.schema.json"])


@pytest.mark.parametrize("damage", ["pickle", "granule", "cut", "future", "gaps", "missing"])
def test_what_is_no_model_is_refused_by_name(damage, model, foggy, tmp_path):
    path = tmp_path / "m.nc"
    if damage != "missing":
        contents = {"pickle": pickle.dumps([1]), "granule": foggy.read_bytes(), "cut": model.read_bytes()[:9000]}
        path.write_bytes(contents.get(damage, model.read_bytes()))
    if damage in ("future", "gaps"):
        with netCDF4.Dataset(path, "a") as dataset:
            dataset.seafront_model_format = 2 if damage == "future" else 1
            dataset["night/clear_means"][0, 0] = np.nan
    with pytest.raises(seafront.InputError, match="has model format 2" if damage == "future" else "model") as error:
        seafront.mask(foggy, tmp_path / "out.nc", settings=settings(model=path))
    assert error.value.name == str(path) and not (tmp_path / "out.nc").exists()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_corrections_are_read_as_qgis_writes_them(encoding, tmp_path):
    erased = {"type": "Feature", "properties": None, "geometry": None}
    path = geojson(
        tmp_path / "a.geojson",
        feature(id=1, Kind="Cloud "),
        erased,
        feature(LABEL="clear", note="cloud", granule="b"),
        encoding=encoding,
    )
    assert [(m.correction.clear, m.granule) for m in read_corrections(path)] == [(False, None), (True, "b")]
    assert read_corrections(shutil.copy(path, tmp_path / "b2.geojson"), {"b2"})[0].granule == "b2"


@pytest.mark.parametrize(
    ("features", "options", "cause"),
    [
        ([feature(label="haze")], {}, 'feature 1 needs a "label" of clear or cloud'),
        ([feature(label="cloud")], {"crs": "urn:ogc:def:crs:EPSG::3857"}, "export it as EPSG:4326"),
        ([feature([[[5e5, 4e6]] * 4], label="cloud")], {}, "export it as EPSG:4326"),
        ([feature([SQUARE[:2]], label="cloud")], {}, "not three or more points"),
        ([{"geometry": {"type": "Point"}}], {}, "is a Point, not a polygon"),
        ([3], {}, "feature 1 is not a GeoJSON feature"),
    ],
)
def test_a_bad_correction_names_its_file_and_feature(features, options, cause, tmp_path):
    with pytest.raises(seafront.InputError, match=cause) as error:
        read_corrections(geojson(tmp_path / "marks.geojson", *features, **options))
    assert error.value.name.endswith("marks.geojson")
