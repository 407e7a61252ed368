import gzip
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
    "a drifter's hhmm": b"#YY MM DD hhmm LAT LON PRES WTMP\n#yr mo dy hrmn deg deg hPa degC\n"
    b"2026 04 23 0630  35.5 -75.25 1016.0 20\n",
    "a year of two digits": b"YY MM DD hh mm LAT LON WTMP\n26 04 23 06 30 35.5 -75.25 20\n",
    "the same, with hhmm": b"YY,MM,DD,hhmm,lat,lon,sst\n26,04,23,0630,35.5,-75.25,20\n",
    "counted from an epoch": b"time,lat,lon,sst\nhours since 2026-04-23,deg,deg,C\n6.5,35.5,-75.25,20\n",
    "gzip": gzip.compress(PLAIN.encode()),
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
        ("35.5", '"35.5', "line 2 opens a quote"),
        (",20", ",NaN", "none of its 1 row"),
        ("2026-04-23T06:30Z", "06:30", "line 2: '06:30' is not a time"),
        ("2026-04-23T06:30Z", "April 2026 06:30", "is not a time"),
        ("T06:30Z", " 06:30 CST", "is not a time"),
        ("T06:30Z", " 06:30 PM IST", "is not a time"),
        ("lat,lon", "north,east", "has no position; give its station's with --position"),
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


@pytest.mark.parametrize(
    "time",
    [
        "2026-04-23 08:30:00+02:00", "2026-04-23 08:30 UTC+2", "2026-04-23T01:00:00.000-0530", "20260423T063000Z",
        "20260423T0630", "Thu, 23 Apr 2026 06:30:00 GMT", "Thu Apr 23 06:30:00 UTC 2026", "23-Apr-26 06:30",
        "2026/04/23 06:30", "4/23/2026 6:30:00 am", "23.04.2026 06:30", "1776925800", "1776925800000", "20260423063000",
        "Thu Apr 23 2026 02:30:00 GMT-0400 (Eastern Daylight Time)",
    ],
)  # fmt: skip
def test_a_time_reads_the_same_however_it_is_spelt(time, tmp_path):
    assert read(tmp_path, PLAIN.replace("2026-04-23T06:30Z", f'"{time}"').encode()).time_s.tolist() == [WHEN_S]


def one_report(headings, *rows):
    """A table whose rows are all of one time and place."""
    return "\n".join([f"time,lat,lon,{headings}", *(f"2026-04-23T06:30Z,35.5,-75.25,{row}" for row in rows)]).encode()


# In each, the only right temperature is 20 C. The last item is what is left out.
CHOICES = {
    "depth": ("depth,temp", "8,19", "1,20", "500,4", {"too deep": 1, "under a shallower one": 1}),
    "pressure": ("PRES,TEMP", "1990,4", "3.9,20", {"too deep": 1}),
    "height": ("z (m),sea_water_temperature", "-40,12", "-1,20", {"too deep": 1}),
    "feet": ("Depth (ft),temp", "20,20", "40,15", {"too deep": 1}),
    "pressure where depth is empty": ("depth,pressure,temp", ",2,20", ",60,15", {"too deep": 1}),
    "the air's pressure": ("pressure,temp", "1013.2,20", {}),
    "a code for no depth": ("depth,temp", "-999,20", {}),
    "a level with no depth": ("depth,temp", ",4", "5,20", {"with no depth": 1}),
    "depths in the headings": ("temp_50m,temp_1m,temp_5m", "12,20,19", {}),
    "a bad top level": ("PRES,TEMP,TEMP_QC", "1,25,4", "5,20,1", {"flagged": 1}),
    "a bad pressure": ("PRES,PRES_QC,TEMP", "0,4,4", "5,1,20", {"flagged": 1}),
    "QARTOD": ("temp,temp_qc_agg,temp_qc_tests", "9,3,1131", "8,4,4111", "20,2,2222", {"flagged": 2}),
    "one of QARTOD's tests": ("temp,temp_qartod_spike_test", "9,4", "20,1", {"flagged": 1}),
    "a flag run into its name": ("sst,sstqc", "9,4", "20,1", {"flagged": 1}),
    "a flag in brackets": ("SST (degC),SST (QC)", "9,4", "20,1", {"flagged": 1}),
    "flags in words": ("sst,quality", "9,Bad", "8,probably bad", "20,probably good", {"flagged": 2}),
    "flags of other things": ("air_temp,air_temp_qc,sst,psal_qc,PROFILE_TEMP_QC", "9,4,20,4,B", {}),
    "a flag after each column": ("sst,QF,psal,QF", "9,4,36,1", "20,1,36,4", {"flagged": 1}),
    "a flag before its name": ("water_temp_c,qc_water_temp", "9,4.0", "20,1.0", {"flagged": 1}),
    "flags as Python prints bytes": ("TEMP,TEMP_QC", "9,b'4'", "20,b'1'", {"flagged": 1}),
    "the position's flag": ("temp,position_qc", "9,4", "20,7", {"flagged": 1}),
    "GHRSST's levels": ("sst,quality_level", "9,1", "20,5", {"flagged": 1}),
    "Argo's adjusted values": (
        "PRES,TEMP,TEMP_QC,TEMP_ADJUSTED,TEMP_ADJUSTED_QC", "1,25,1,,4", "5,21,3,20,1",
        {"with a missing or impossible value": 1},
    ),
    "Argo before adjustment": ("TEMP,TEMP_QC,TEMP_ADJUSTED,TEMP_ADJUSTED_QC", "20,1,,", {}),
    "long": ("variable,value,value_qc", "VHM0,1.4,1", "DRYT,9,1", "TEMP,20,1", {"of another variable": 2}),
    "long, with units": (
        "parameter,result,unit", "air_temperature,9,C", "wind,NNE,", "sea_water_temperature,68,degF",
        {"of another variable": 2},
    ),
    "a repeated row": ("sst", "20", "20", {"repeated": 1}),
}  # fmt: skip


@pytest.mark.parametrize("case", CHOICES.values(), ids=CHOICES)
def test_only_the_shallowest_good_sea_temperature_is_used_and_the_rest_are_counted(case, tmp_path):
    (tmp_path / "buoys.csv").write_bytes(one_report(*case[:-1]))
    found = read_in_situ(tmp_path / "buoys.csv", InSituOptions())
    assert (found.measurements.sst.tolist(), found.left_out_by_cause) == ([pytest.approx(293.15)], case[-1])


@pytest.mark.parametrize(
    ("table", "cause", "options"),
    [
        (("depth,temp", "15,20"), "1 too deep .see --max-depth", {"max_depth_m": 20}),
        (("PRES,TEMP,PSAL", "1000,20,35"), "too deep", {"max_depth_m": 1500}),
        (("depth,temp", "3000,20"), "too deep", {"columns": {"depth": ""}}),
        (("niveau,temp", "1,20", "50,4"), "2 contradicted", {"columns": {"depth": "niveau"}}),
        (("sst,flag", "20,0", "9,1"), "either could be the good one", {"good_flags": ("0",)}),
        (("sst,sst_flag", "20,Z", "9,J"), "follows no known convention", {"good_flags": ("z",)}),
        (("variable,value", "T1,20", "VHM0,1.4"), "--column sst=NAME: T1, VHM0", {"columns": {"sst": "T1"}}),
    ],
)
def test_what_could_be_misread_is_refused_until_an_option_settles_it(table, cause, options, tmp_path):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, one_report(*table))
    assert read(tmp_path, one_report(*table), **options).sst.tolist() == [pytest.approx(293.15)]


@pytest.mark.parametrize("heading", ["variable", "name"])
def test_naming_a_long_tables_values_still_takes_only_its_temperatures(heading, tmp_path):
    found = read(tmp_path, one_report(f"{heading},value", "VHM0,1.4", "TEMP,20"), columns={"sst": "value"})
    assert found.sst.tolist() == [pytest.approx(293.15)]


def test_a_station_with_no_position_is_given_one(tmp_path):
    data = b"Water temperature by date and time\nYY MM DD hh mm PRES WTMP\n2026 04 23 06 30 1016.0 20\n"
    found = read(tmp_path, data, position=(35.5, -75.25))
    assert (*found.time_s, *found.lat, *found.lon) == (WHEN_S, 35.5, -75.25)


@pytest.mark.parametrize(
    ("heading", "step_degrees", "platforms", "note"),
    [
        ("trajectory", 0.001, {"1001"}, "platform from trajectory"),
        ("call_sign", 0.001, {"1001"}, "platform from call_sign"),
        ("Ship Name", 0.001, {"1001"}, "platform from Ship Name"),
        ("other", 0.001, {"buoys.csv"}, "count as one platform"),
        ("other", 0.5, {""}, "told apart by position"),
    ],
)
def test_platforms_are_told_apart_and_the_notes_say_how(heading, step_degrees, platforms, note, tmp_path):
    rows = (f"1001.0,2026-04-23T06:0{minute}Z,{35 + minute * step_degrees},-75,20" for minute in range(9))
    (tmp_path / "buoys.csv").write_text("\n".join([f"{heading},time,lat,lon,sst", *rows]))
    found = read_in_situ(tmp_path / "buoys.csv", InSituOptions())
    assert {name.rpartition("/")[2] for name in found.measurements.platform} == platforms
    assert note in " ".join(found.notes)


def test_of_a_moorings_files_the_shallowest_wins_and_one_that_is_too_deep_is_only_counted(tmp_path):
    paths = [tmp_path / f"{depth}.csv" for depth in (8, 1, 50)]
    for path in paths:
        path.write_bytes(one_report("depth,temp", f"{path.stem},{21 - int(path.stem) / 5}"))
    found = read_in_situ(paths, InSituOptions())
    assert (found.measurements.depth_m.tolist(), found.left_out) == ([1], 2)
