import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processors.geometry.sphere import distance_km, offset_km, sine_and_cosine, vector_offset_km


@given(
    st.floats(-89.9, 89.9, width=64), st.floats(-0.05, 0.05), st.floats(-0.05, 0.05), st.sampled_from([-360, 0, 360])
)
def test_both_offsets_agree_with_the_great_circle(lat, d_lat, d_east, turns):
    lat, d_lat = np.float32(lat), np.float32(d_lat)
    d_lon = np.float32(d_east / np.cos(np.radians(lat)) + turns)
    exact = np.sin(np.radians(float(lat))), np.cos(np.radians(float(lat)))
    assert sine_and_cosine(lat) == pytest.approx(exact, abs=3e-7)
    plain = offset_km(*exact, float(d_lat), float(d_lon))
    assert vector_offset_km(*sine_and_cosine(lat), d_lat, d_lon) == pytest.approx(plain, abs=1e-3)
    assert np.hypot(*plain) == pytest.approx(distance_km(lat, 0, float(lat) + float(d_lat), d_lon), abs=1e-3)
