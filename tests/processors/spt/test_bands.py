from dataclasses import replace

import numpy as np
import pytest

from benchmarks.model_scenes import swath_of
from benchmarks.restoral_scenes import TUNING_MASKS, TUNING_SEEDS
from benchmarks.validate_bands import NIGHT_FOG, second_retrieval_verdicts, through_moist_air, without_and_with_bands
from processors.evidence import Evidence
from processors.spt.background import departure_from_clear_sea
from processors.spt.bands import judge_by_bands
from processors.spt.parameters import SptParameters
from processors.spt.restore import Restoral

Y, X = np.indices((200, 200)) - 100.0
EDDY, FOG = np.hypot(Y, X + 25) < 30, np.hypot(Y, X - 25) < 30
FOG_ALONE, EDDY_ALONE = FOG & (X > 5), EDDY & (X < -10)
SST = 290 - 2.5 * (EDDY | FOG)


def verdicts(*, dark=True, parameters=None, doubtful=False, hour=12, **layers):
    rng = np.random.default_rng(0)
    layers = {name: (layer + rng.normal(0, 0.08, X.shape)).astype(np.float32) for name, layer in layers.items()}
    swath = swath_of(lambda *_: SST, sensor="AVHRR", rows=200, columns=range(924, 1124))
    local_hour = (0 if dark else hour) - swath.lon[100, 100] / 15
    time = swath.origin.start.replace(hour=round(local_hour) % 24)
    swath = replace(swath, origin=replace(swath.origin, start=time, end=time), clear=~(EDDY | FOG), layers=layers)
    restoral = replace(Restoral.nothing(X.shape), **{"doubtful" if doubtful else "restored": EDDY | FOG})
    return judge_by_bands(swath, restoral, parameters or SptParameters())


def bands(offset_k=0):
    return {"brightness_temperature_4um": SST + offset_k - 1.5 * FOG, "brightness_temperature_11um": SST - 1}


@pytest.mark.parametrize("offset_k", [0, 3, 0.005 * X], ids=["none", "constant", "sloping"])
def test_fog_that_touches_an_eddy_is_refuted_alone_whatever_the_calibration(offset_k):
    found = verdicts(**bands(offset_k))
    assert (found.refuted_by[FOG_ALONE] == Evidence.BANDS).all()
    assert (found.confirmed_by[EDDY_ALONE] == Evidence.BANDS).mean() > 0.99
    assert not found.confirmed_by[FOG].any()
    assert not (found.confirmed_by | found.refuted_by)[~(EDDY | FOG)].any()


def test_a_second_retrieval_serves_as_well():
    counts = verdicts(sea_surface_temperature_4um=SST + 0.1 + 0.7 * FOG).counts()
    assert counts["bands"] == {"confirmed": 0, "refuted": 0}
    assert counts["second_retrieval"]["refuted"] == pytest.approx(FOG.sum(), rel=0.02)
    assert counts["second_retrieval"]["confirmed"] == pytest.approx((EDDY & ~FOG).sum(), rel=0.1)


def test_one_refutal_outweighs_a_confirmation():
    found = verdicts(sea_surface_temperature_4um=SST, **bands())
    assert not found.confirmed_by[FOG_ALONE].any()
    assert (found.confirmed_by[EDDY_ALONE] == Evidence.BANDS | Evidence.SECOND_RETRIEVAL).mean() > 0.99


def test_by_day_bright_fog_is_refuted_and_nothing_is_confirmed():
    found = verdicts(dark=False, **bands(12 * FOG + 1.5 * EDDY))
    assert found.refuted_by[FOG_ALONE].all()
    assert not found.refuted_by[EDDY_ALONE].any()
    assert not found.confirmed_by.any()


def test_the_split_window_refutes_cirrus_but_cannot_confirm_what_may_be_fog():
    found = verdicts(brightness_temperature_11um=SST, brightness_temperature_12um=SST - 1.2 * FOG)
    assert found.refuted_by[FOG_ALONE].all()
    assert not found.confirmed_by.any()


@pytest.mark.parametrize(
    "given",
    [{}, dict.fromkeys(bands(), np.nan), {**bands(), "parameters": SptParameters(use_bands=False)}],
    ids=["no bands", "all fill", "switched off"],
)
def test_without_evidence_nothing_is_judged(given):
    found = verdicts(**given)
    assert not (found.confirmed_by | found.refuted_by).any()


def test_at_night_the_bands_clear_and_confirm_a_doubtful_eddy_but_not_the_fog_that_touches_it():
    found = verdicts(doubtful=True, **bands())
    assert found.cleared[EDDY_ALONE].mean() > 0.99
    assert not found.cleared[FOG | ~EDDY].any()
    np.testing.assert_array_equal(found.confirmed_by != 0, found.cleared)
    assert not found.refuted_by.any()  # it was never restored


def test_under_a_high_sun_the_bands_clear_what_is_as_dark_as_the_sea_and_confirm_nothing():
    found = verdicts(doubtful=True, dark=False, **bands(4 * FOG))
    assert found.cleared[EDDY_ALONE].mean() > 0.99
    assert not found.cleared[FOG].any()
    assert not found.confirmed_by.any()


@pytest.mark.parametrize(
    "given",
    [
        {"dark": False, "hour": 5.5, **bands(1.5 * FOG)},
        {"brightness_temperature_11um": SST, "brightness_temperature_12um": SST},
        {"brightness_temperature_12um": SST - 1.2 * (EDDY | FOG), **bands(1.5 * FOG)},
        {**bands(), "parameters": SptParameters(use_bands=False)},
    ],
    ids=["a low sun hides fog", "the split window is blind to fog", "the split window sees cirrus", "switched off"],
)
def test_nothing_is_cleared_unless_both_fog_and_cirrus_are_ruled_out(given):
    assert not verdicts(doubtful=True, **given).cleared.any()


def test_far_from_any_clear_sea_there_is_no_background():
    values, clear = np.full((40, 1200), 2, np.float32), np.broadcast_to(np.arange(1200) < 100, (40, 1200))
    departure = departure_from_clear_sea([values + ~clear], clear, np.arange(clear.size)).reshape(clear.shape)
    np.testing.assert_allclose(departure[:, 100:350], 1, atol=1e-5)
    assert np.isnan(departure[:, 500:]).all()


@pytest.mark.parametrize("mask", TUNING_MASKS)
def test_bands_keep_a_foggy_night_out_of_the_restored(mask):
    before, after = without_and_with_bands(NIGHT_FOG, mask, TUNING_SEEDS[:2], through_moist_air)
    assert before.cloud > 30
    assert after.cloud <= 3
    assert before.recall - after.recall <= 5


def test_the_real_second_retrieval_confirms_sea_and_hardly_any_cloud(data):
    shares = second_retrieval_verdicts()
    assert shares["sea"]["confirmed"] > 0.95
    assert shares["sea"]["refuted"] < 0.005
    assert shares["cloud"]["confirmed"] < 0.03
