"""The pictures as a chart: what they draw, what they say, and what a user can choose."""

from types import SimpleNamespace

import numpy as np
import pytest
import xarray
from matplotlib.text import Text
from PIL import Image
from typer.main import get_command
from typer.testing import CliRunner

import seafront
from processors.geometry.date_line import line_geometry
from processors.geometry.footprint import Bounds
from seafront.cli import one_file
from seafront.cli.main import app
from seafront.cli.options import settings_from
from seafront.products.pictures import draw
from storage.errors import SettingsError
from storage.maps import canvas, products
from storage.maps.layers import LAYERS
from storage.maps.options import ChartOptions
from storage.maps.style import NO_DATA
from streams.stages import maps
from tests.support.charts import FRONT_LAT, WEAK_LAT, known_sea
from tests.support.needs import etopo5
from tests.support.pipeline import Pipeline


@pytest.fixture(scope="module")
def sea(tmp_path_factory):
    return known_sea(tmp_path_factory.mktemp("chart") / "night.nc")


@pytest.fixture
def drawn(monkeypatch):
    """Each picture that is saved: its texts, its pixels, and the pixels around any place."""
    pictures, plain = [], canvas.FigureCanvasAgg.draw

    def keep(self):
        plain(self)
        pixels, to_pixels = np.array(self.buffer_rgba())[::-1, :, :3], self.figure.axes[0].transData.frozen()

        def around(west, east, lat, reach=5):
            (left, row), (right, _) = to_pixels.transform([(west, lat), (east, lat)]).astype(int)
            return pixels[row - reach : row + reach + 1, left:right]

        texts = {text.get_text() for text in self.figure.findobj(Text)}
        scale = self.figure.axes[2]
        px_per_mile = scale.bbox.width / scale.get_xlim()[1]
        pictures.append(SimpleNamespace(texts=texts, around=around, px_per_mile=px_per_mile, to_pixels=to_pixels))

    monkeypatch.setattr(canvas.FigureCanvasAgg, "draw", keep)
    return pictures


def chart(sea, folder, **overrides):
    settings = seafront.load_settings(overrides={key.replace("__", "."): value for key, value in overrides.items()})
    draw(products.sst_map, sea, folder / "out", settings)


def ink(pixels):
    """How many dark pixels each column has."""
    return (pixels.max(axis=-1) < 90).sum(axis=0)


@pytest.mark.parametrize("west", [-43, 178.5])
def test_fronts_are_as_heavy_as_their_step_and_broken_where_they_were_not_seen(west, drawn, tmp_path):
    seafront.fronts(known_sea(tmp_path / "in.nc", west), tmp_path / "out.nc", png=True)
    lines = drawn[-1]
    seen, inferred, unconfirmed = (ink(lines.around(west + x, west + x + 0.4, FRONT_LAT)) for x in (0.3, 1.3, 2.4))
    assert seen.min() >= 3 and 0.3 < (inferred > 1).mean() < 0.7 and 0.1 < (unconfirmed > 1).mean() < 0.5
    assert 0 < ink(lines.around(west + 0.3, west + 2.7, WEAK_LAT)).mean() < 2
    assert {"front, step over 4 °C", "front, inferred", "Warm ring\n30 nm across", "22°", "30°30'N"} <= lines.texts
    assert "Night and day of 15 June 2025  ·  VIIRS on NOAA-20, NOAA-21 and Suomi NPP" in lines.texts
    sixty_miles = np.diff(lines.to_pixels.transform([(west, 29.5), (west, 30.5)])[:, 1])
    assert 60 * lines.px_per_mile == pytest.approx(sixty_miles, rel=0.01)


def test_a_wide_picture_leaves_out_weak_fronts(sea, drawn, tmp_path):
    chart(sea, tmp_path, chart__overlays="fronts", maps__region="-55,22,-30,38")
    assert [text for text in drawn[0].texts if "step" in text or "ring" in text] == ["front, step over 4 °C"]


def test_the_flags_give_a_range_units_and_overlays_and_imply_png(sea, drawn, tmp_path, monkeypatch):
    monkeypatch.setattr(one_file, "settings_for_one_job", settings_from)  # which would tune this whole process
    flags = ["--range", "60,80", "--units", "f", "--overlays", "isotherms,depths,restored", "--depths", etopo5()]
    done = CliRunner().invoke(app, list(map(str, ["grid", sea, "-o", tmp_path / "out.nc", *flags])))
    assert done.exit_code == 0, done.output
    [picture] = drawn
    assert {"Temperature (°F)", "60", "80", "72°", "3000 m", "restored from cloud"} <= picture.texts
    assert not any("front" in text for text in picture.texts)
    expected = LAYERS["sst"].coloured(np.array([22.0 * 1.8 + 32]), 60, 80)[0, :3]
    np.testing.assert_allclose(np.median(picture.around(-42.9, -42.1, 29.6), axis=(0, 1)), expected, atol=4)


def test_every_command_whose_png_is_a_map_has_the_flags():
    commands = {name: command for name, command in get_command(app).commands.items() if name != "extract"}
    flags = [{each.opts[0] for each in command.params} for command in commands.values()]
    with_png = [each for each in flags if "--png" in each]
    assert len(with_png) >= 7 and all({"--range", "--units", "--overlays", "--depths"} <= each for each in with_png)


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [("range", "20,10", "low end below"), ("range", "20", "LOW,HIGH"), ("range", "0,inf", "LOW,HIGH"),
     ("units", "K", "'C' or 'F'"), ("overlays", "fish", "no overlay 'fish'"), ("overlays", "depths", "chart.depths")],
)  # fmt: skip
def test_an_impossible_chart_is_refused_before_any_work(key, value, cause):
    with pytest.raises(SettingsError, match=cause):
        seafront.load_settings(overrides={f"chart.{key}": value})


def small_canvas(bounds, value=20.0):
    return canvas.MapCanvas(np.full((40, 40), value), bounds, LAYERS["sst"], title="", subtitle="")


def test_doubt_leaves_most_of_the_sea_its_colour_and_is_mentioned_only_where_there_is_some(drawn, tmp_path):
    picture, east = small_canvas(Bounds(-43, 29, -40, 31)), np.tile(np.arange(40) >= 20, (40, 1))
    picture.mark("doubtful", east)
    picture.mark("restored", east & ~east)
    picture.save(tmp_path / "out.png")
    plain, doubtful = (drawn[0].around(lon, lon + 0.3, 29.75, 20) for lon in (-42.9, -40.9))
    assert 0.85 < (doubtful == plain[0, 0]).all(axis=-1).mean() < 0.9
    assert "error over 1 °C" in drawn[0].texts and "restored from cloud" not in drawn[0].texts


def test_a_named_front_has_its_name_as_plain_text_and_a_lake_is_not_land(drawn, tmp_path):
    picture, line = small_canvas(Bounds(-84, 37, -64, 46), np.nan), np.linspace((287, 38.5), (295, 38.5), 50)
    properties = {"title": r"$\frac{ wall", "inferred_spans": [[24, 49]]}
    picture.lines.named_fronts([{"geometry": line_geometry(*line.T[::-1]), "properties": properties}])
    picture.save(tmp_path / "out.png")
    assert r"$\frac{ wall" in drawn[0].texts
    seen, inferred = (drawn[0].around(lon, lon + 2, 38.5, 1).min(axis=-1).max(axis=0) > 245 for lon in (-72.8, -68))
    assert seen.all() and 0.3 < inferred.mean() < 0.7
    assert "#{:02x}{:02x}{:02x}".format(*drawn[0].around(-81.3, -81.2, 42.2)[0, 0]) == NO_DATA  # Lake Erie
    Image.open(tmp_path / "out.png").verify()


def test_a_mean_can_have_isotherms_too(drawn, tmp_path):
    kelvin, options = np.tile(np.linspace(291.5, 294.5, 60), (40, 1)), ChartOptions(overlays=("isotherms",))
    layer = LAYERS["sst"].between(0, 50)
    products.image_map(kelvin, Bounds(-43, 29, -40, 31), layer, "", "", options).save(tmp_path / "out.png")
    assert {"19°", "20°", "21°"} <= drawn[0].texts


def test_the_service_draws_a_view_with_its_stored_fronts_and_the_chart_s_settings(drawn, tmp_path):
    look = xarray.load_dataset(known_sea(tmp_path / "night.nc", night=""), decode_cf=False)
    look.assign_attrs(processing_level="L3U", platform="N20").to_netcdf(tmp_path / "look.nc")
    settings = {"latest_regions": "-43,29,-40,31", "maps.enabled": True, "chart.units": "F"}
    pipeline = Pipeline(tmp_path / "store", settings).feed(tmp_path / "look.nc")
    maps.run(pipeline.context, next(message for message in pipeline.sent if message.topic == "latest.ready"))
    [view] = [each for each in drawn if "Sea surface temperature: the latest estimate" in each.texts]
    assert {"front, step over 7.2 °F", "front, inferred", "isotherm", "inferred, not measured"} <= view.texts
