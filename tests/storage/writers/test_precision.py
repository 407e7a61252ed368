import numpy as np
import pytest

from processors.boasnra.gradient import Gradient
from storage.writers.precision import gradient_step, position_step, rounded, rounded_direction


@pytest.mark.parametrize("noise", [0.0003, 0.02, 0.3])
def test_rounding_adds_next_to_nothing_to_the_noise_whatever_the_fronts(noise):
    east, north = np.random.default_rng(0).normal(0, noise, (2, 200, 300)).astype(np.float32)
    east[:, 100:104] += 1
    gradient = Gradient.from_components(east, north)
    step = gradient_step(gradient)
    assert 0.2 * noise < step < 0.55 * noise
    assert np.std(rounded(north, step)) < 1.015 * np.std(north)
    turned = Gradient(gradient.magnitude, rounded_direction(gradient, step))
    assert np.hypot(turned.east - east, turned.north - north).max() < 0.51 * step
    assert turned.direction.min() >= 0 and turned.direction.max() < 360


def test_a_field_with_no_noise_is_not_rounded():
    assert gradient_step(Gradient.from_components(*np.full((2, 200, 300), 0.0123, np.float32))) == 0


@pytest.mark.parametrize("pixel_degrees", [0.0003, 0.007, 0.25])
def test_positions_move_by_neither_much_of_a_pixel_nor_30_metres(pixel_degrees):
    lat, lon = pixel_degrees * np.indices((50, 60), np.float32)
    assert (
        0 < np.abs(rounded(lat + 1e-4, position_step(lat, lon)) - lat - 1e-4).max() < min(pixel_degrees / 19, 0.00027)
    )
