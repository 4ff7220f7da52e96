"""Producers that keep the place and the time in attributes and structures of their own."""

import h5py
import numpy as np
import pytest

from tests.cubes import DAYS, LAT, LON, field, item_of, unprojected

IMAGE = np.zeros((40, 50), "u1")
STEREOGRAPHIC = "+proj=stere +lat_0=90 +lon_0=0 +lat_ts=60 +ellps=WGS84"
WHEN = {"date": "20200102", "time": "030000"}


@pytest.fixture
def hdf5(tmp_path):
    """Describes a file of {path: attributes of a group, or values, or (values, attributes)}."""

    def describe(nodes):
        with h5py.File(tmp_path / "a.h5", "w") as file:
            for path, content in nodes.items():
                if isinstance(content, dict):
                    file.require_group(path).attrs.update(content)
                else:
                    values, attrs = content if isinstance(content, tuple) else (content, {})
                    file.create_dataset(path, data=values).attrs.update(attrs)
        return item_of(tmp_path / "a.h5")

    return describe


def reach(item):
    """Kilometres from the middle of the footprint to its northern edge."""
    return (item.bbox[3] - item.bbox[1]) / 2 * 111.2


@pytest.mark.parametrize(("version", "rstart"), [("H5rad 2.2", 20), ("H5rad 2.4", 20_000)])
def test_odim_by_its_structure(hdf5, version, rstart):
    scan = {"nbins": 50, "rscale": 1000, "rstart": rstart, "elangle": 0.5}
    item = hdf5(
        {"what": WHEN | {"version": version}, "where": {"lon": 5.0, "lat": 52.0}, "dataset1/where": scan}
        | {"dataset1/data1/data": IMAGE}
    )
    assert reach(item) == pytest.approx(70, abs=2) and item.span[0] == "2020-01-02T03:00:00"


def test_odim_composite(hdf5):
    lon, lat = unprojected(STEREOGRAPHIC, [0, 5e5], [-4.4e6, -4e6])
    where = {"projdef": STEREOGRAPHIC, "LL_lon": lon[0, 0], "LL_lat": lat[0, 0]}
    where |= {"UR_lon": lon[1, 1], "UR_lat": lat[1, 1]}
    item = hdf5({"what": WHEN, "where": where, "dataset1/data1/data": IMAGE})
    assert item.is_near([lon.min(), lat.min(), lon.max(), lat.max()])


def test_odim_profile(hdf5):
    item = hdf5({"what": WHEN, "where": {"lon": 5.0, "lat": 52.0}, "dataset1/data1/data": np.zeros((30, 1))})
    assert item.is_near([5, 52, 5, 52])


def test_knmi_volume(hdf5):
    ends = {f"product_datetime_{end}": "10-JUN-2011;11:40:02.000" for end in ("start", "end")}
    scan = {"scan_number_range": 100, "scan_range_bin": 1.0, "scan_elevation": 0.3}
    item = hdf5(
        {"overview": ends, "radar1": {"radar_location": [4.8, 53.0]}, "scan1": scan, "scan1/Z": IMAGE}
    )
    assert reach(item) == pytest.approx(100, abs=2) and item.span[0] == "2011-06-10T11:40:02"


def test_gamic(hdf5):
    how = {"range": 6e4, "elevation": 1.0, "timestamp": "2014-08-10T18:20:00Z"}
    how |= {"scan_speed": 12.0, "ray_count": 360, "angle_step": 1.0}
    item = hdf5({"where": {"lon": 7.0, "lat": 50.7}, "scan0/how": how, "scan0/moment_0": IMAGE})
    assert reach(item) == pytest.approx(60, abs=2)
    assert item.span == ("2014-08-10T18:20:00", "2014-08-10T18:20:30")


def test_nisar_image_in_radar_geometry(hdf5):
    about = {
        "boundingPolygon": "POLYGON ((-118 34, -117 34, -117 35, -118 35, -118 34))",
        "zeroDopplerStartTime": "2025-09-01T13:00:00",
        "zeroDopplerEndTime": "2025-09-01T13:00:30",
    }
    nodes = {f"science/LSAR/identification/{name}": np.bytes_(text) for name, text in about.items()}
    orbit = {"science/LSAR/RSLC/metadata/orbit/time": (np.arange(9.0), DAYS)}
    item = hdf5(nodes | orbit | {"science/LSAR/RSLC/swaths/frequencyA/HH": IMAGE})
    assert item.is_near([-118, 34, -117, 35]) and item.data == ["HH"]
    assert item.span == ("2025-09-01T13:00:00", "2025-09-01T13:00:30")


def test_nwcsaf(hdf5):
    crs = "+proj=geos +a=6378169 +b=6356583.8 +lon_0=0 +h=35785831"
    root = {"PROJECTION": crs, "IMAGE_ACQUISITION_TIME": "201305061215"}
    root |= {"XGEO_UP_LEFT": 0.0, "XGEO_LOW_RIGHT": 5e5, "YGEO_UP_LEFT": 4e6, "YGEO_LOW_RIGHT": 3.6e6}
    item = hdf5({"/": root, "CT": IMAGE, "01-PALETTE": np.zeros((21, 3))})
    lon, lat = unprojected(crs, [0, 5e5], [3.6e6, 4e6])
    assert item.is_near([lon.min(), lat.min(), lon.max(), lat.max()], 0.1)
    assert (item.data, item.span[0]) == (["CT"], "2013-05-06T12:15:00")


def test_geoms(hdf5):
    def variable(name, values, unit):
        return {name: (values, {"VAR_NAME": name, "VAR_UNITS": unit, "VAR_FILL_VALUE": -9e4})}

    item = hdf5(
        {"/": {"DATA_VARIABLES": "DATETIME;O3.COLUMN"}}
        | variable("DATETIME", [366.0, 367, -9e4], "MJD2K")
        | variable("LATITUDE.INSTRUMENT", [46.5], "deg")
        | variable("LONGITUDE.INSTRUMENT", [8.0], "deg")
        | variable("O3.COLUMN", [1.0, 2, 3], "DU")
    )
    assert (item.bbox, item.span) == ([8, 46.5, 8, 46.5], ("2001-01-01", "2001-01-02"))


@pytest.mark.parametrize("dims", ["TSTEP LAY ROW COL", "TSTEP LAY PERIM"])
def test_ioapi_in_utm_and_on_the_perimeter(netcdf, dims):
    grid = {"GDTYP": 5, "P_ALP": 33.0, "P_BET": 0.0, "P_GAM": 0.0, "XCENT": 0.0, "YCENT": 0.0, "NTHIK": 1}
    grid |= {"XORIG": 5e5, "YORIG": 5e6, "XCELL": 1e3, "YCELL": 1e3, "NROWS": 4, "NCOLS": 5}
    sizes = {"TSTEP": 1, "LAY": 1, "ROW": 4, "COL": 5, "PERIM": 22}
    flags = {"TFLAG": ("TSTEP VAR DATE-TIME", [[[2016060, 120000]]], {})}
    item = netcdf(flags | {"O3": (dims, {dim: sizes[dim] for dim in dims.split()}, {})}, grid)
    assert item.is_near([15, 45.153, 15.064, 45.189], 0.02) and item.span[0] == "2016-02-29T12:00:00"


def test_surfex(netcdf):
    date = {"YEAR": 2019, "MONTH": 8, "DAY": 1, "TIME": 21600.0}
    item = netcdf(
        {f"DTCUR-{name}": ("", value, {}) for name, value in date.items()}
        | {"GRID_TYPE": ("", "LONLATVAL", {}), "XX": ("n", [6.0, 7], {}), "XY": ("n", [45.0, 46], {})}
        | {"v": field("n")}
    )
    assert (item.bbox, item.span[0]) == ([6, 45, 7, 46], "2019-08-01T06:00:00")


def test_a_producers_rule_leaves_other_files_alone(netcdf):
    where = {"lon": ("lon", [1.0, 2], LON), "lat": ("lat", [3.0, 4], LAT), "time": ("time", [0.0], DAYS)}
    offsets = ("time lat lon", np.full((1, 2, 2), 9e5), {"units": "s"})
    item = netcdf(where | {"time_offset": offsets, "flight_dtime": offsets})
    assert (item.span, item.data) == (("2000-01-01",) * 2, ["flight_dtime", "time_offset"])
