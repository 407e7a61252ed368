from datetime import UTC, datetime

import netCDF4
import numpy as np
import pytest

from storage.errors import InputError
from storage.readers.insitu.files import read_in_situ
from storage.readers.insitu.options import InSituOptions

WHEN_S = datetime(2026, 4, 23, 6, 30, tzinfo=UTC).timestamp()
PLAIN = "time,lat,lon,sst\n2026-04-23T06:30Z,35.5,-75.25,20\n"
TABLES = {
    "plain": PLAIN.encode(),
    "only a unit after the water": PLAIN.replace("sst", "water_c,air_c").replace(",20\n", ",20,18\n").encode(),
    "a row of totals": (PLAIN + "Total,135.5,-75.25,20\n").encode(),
    "full-width digits": PLAIN.replace("35.5", "\uff13\uff15\uff0e\uff15").encode(),
    "UTF-16 with tabs": PLAIN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "German": "Boje 7\n\nDatum;Uhrzeit;Breite;Lon;Temp (°C)\n23.04.2026;06:30;35,5;-75,25;20,0\n;;;;\n".encode(
        "cp1252"
    ),
    "American": b"Date,Time (UTC-4),Lat,Lon,Air Temp,Water Temp (F)\n4/23/26,2:30 AM,35 30.0 N,75 15.0 W,50,68\n",
    "ERDDAP": b"time,lat,lon,wtmp\nUTC,degrees_north,degrees_east,K\n2026-04-23T06:30:00Z,35.5,284.75,293.15\n",
    "parts": b"#YY MM DD hh mm LAT LON WTMP\n2026 04 23 06 30 35.5 -75.25 20\n2026 04 23 07 30 35.5 -75.25 MM\n",
    "a spreadsheet's days": b"time,lat,lon,sst\n46135.2708333,35.5,-75.25,20\n46135.3,35.5,-75.25,-999\n",
}


def read(tmp_path, data, **options):
    (tmp_path / "buoys.csv").write_bytes(data)
    return read_in_situ(tmp_path / "buoys.csv", InSituOptions(**options)).measurements


@pytest.mark.parametrize("data", TABLES.values(), ids=TABLES)
def test_a_table_reads_the_same_however_it_was_saved(data, tmp_path):
    found = read(tmp_path, data)
    np.testing.assert_allclose(
        [found.time_s - WHEN_S, found.lat, found.lon, found.sst], [[0], [35.5], [-75.25], [293.15]]
    )


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("2026-04-23T06:30Z", "01/02/2026 06:30", "give --date-order"),
        ("T06:30Z", "", "no times of day"),
        ("time,", "local time,", "give --timezone"),
        ("sst", "sst (K)", "look like C"),
        ("sst", "depth", "no heading for its sst"),
        ("35.5", "135.5", "line 2: '135.5' is not a latitude"),
        (",20", ",20,5", "5 values under 4 headings"),
        (",20", ",NaN", "none of its 1 row"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused_by_name(old, new, cause, tmp_path):
    with pytest.raises(InputError, match=rf"buoys\.csv.*{cause}"):
        read(tmp_path, PLAIN.replace(old, new).encode())


def test_options_settle_what_a_table_leaves_open(tmp_path):
    data = b"local time,lat,lon,T1\n04/05/2026 02:30,35.5,-75.25,41\n"
    found = read(tmp_path, data, columns={"sst": "T1"}, units="F", date_order="mdy", timezone="America/New_York")
    assert (found.time_s[0], found.sst[0]) == (WHEN_S - 18 * 86400, pytest.approx(278.15))


@pytest.mark.parametrize("in_parts", [True, False])
def test_an_iquam_file_gives_its_best_buoys(in_parts, tmp_path):
    times = {"year": 2026, "month": 4, "day": 23, "hour": 6, "minute": 30} if in_parts else {"time": 390}
    columns = times | {"lat": 35.5, "lon": 284.75, "sst" if in_parts else "sea_surface_temperature": [293, 294, 295]}
    with netCDF4.Dataset(tmp_path / "iquam.nc", "w") as dataset:
        dataset.createDimension("n", 3)
        dataset.createDimension("letters", 2)
        for name, values in (columns | {"quality_level": [5, 3, 5], "platform_type": [2, 2, 1]}).items():
            dataset.createVariable(name, "f4", "n")[:] = values
        dataset.createVariable("platform_id", "S1", ("n", "letters"))[:] = np.array(
            [list("a "), list("bb"), list("cc")], "S1"
        )
        if not in_parts:
            dataset["time"].units = "minutes since 2026-04-23"
    file = read_in_situ(tmp_path / "iquam.nc", InSituOptions())
    found = file.measurements
    assert (file.left_out, *found.time_s, *found.lon, *found.sst, *found.platform) == (2, WHEN_S, -75.25, 293, "a")
