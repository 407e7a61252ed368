from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from benchmarks.restoral_scenes import NADIR, simulated
from benchmarks.validate_sea import is_like, real_structure_k, simulated_structure_k
from seafront.simulator.plane import Plane
from seafront.simulator.sky import FogBank, Weather
from tests.support.granules import FIRST_PASS

_HAZY = replace(NADIR, rows=480, columns=range(1360, 1840), weather=Weather(ragged=0.15, thin=0.1))


@pytest.mark.parametrize("mask", ["acspo", "nasa", "held_out"])
def test_a_producers_mask_hides_fronts_misses_thin_cloud_and_has_no_sharp_threshold(mask):
    [scene] = simulated(_HAZY, mask, [0])
    clear, anomaly = scene.swath.usable, scene.swath.values - scene.swath.reference
    assert scene.hidden_fronts.sum() > 300
    assert 0.002 < clear[scene.cloud].mean() < 0.2
    assert not clear[scene.cooling_k > 4].any()
    assert (anomaly[scene.false_alarms] > np.quantile(anomaly[clear], 0.01)).mean() > 0.1


def test_the_sea_has_as_much_fine_structure_as_real_files(data):
    assert is_like(simulated_structure_k([0, 1]), real_structure_k().values())


def test_fog_blows_with_the_wind_and_slowly_changes_its_shape():
    plane = Plane(0, 0, cells=256, cell_km=2)
    bank = FogBank.random(plane, FIRST_PASS, np.random.default_rng(0), speed_km_h=20)
    first, later, next_night = (bank.at(FIRST_PASS + timedelta(hours=hours)) for hours in (0, 2, 20))
    match = np.fft.fftshift(np.fft.irfft2(np.fft.rfft2(later) * np.fft.rfft2(first).conj()))
    moved = np.unravel_index(match.argmax(), first.shape) - np.array(128)
    assert np.hypot(*moved) * plane.cell_km == pytest.approx(40, abs=4)
    assert np.corrcoef(np.roll(first, moved, (0, 1)).ravel(), later.ravel())[0, 1] > 0.95
    assert abs(np.corrcoef(first.ravel(), next_night.ravel())[0, 1]) < 0.5
