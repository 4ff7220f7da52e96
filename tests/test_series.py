"""Which paths are one product. Each row gives a path's template, and how its content relates to its time."""

import re
from datetime import datetime, timedelta

import pytest

from harvester.coordinates.dates import Date
from harvester.series import Times, series_of

HOUR, DAY, MINUTE = timedelta(hours=1), timedelta(days=1), timedelta(minutes=1)
MOMENTS = [
    datetime(1999, 12, 31, 18),
    datetime(2000, 1, 1),
    datetime(2000, 2, 2, 6),
    datetime(2021, 11, 12, 12),
]


def times(start, length=timedelta(0), *, lead=None, **more):
    marks = (start, start + length / 2, start + length, *([start - lead * HOUR] if lead is not None else []))
    return Times(tuple(map(Date.of, marks)), frozenset([] if lead is None else [lead]), **more)


def id_of(path, about, layout=None, variables=("v",)):
    return series_of(path, about, layout, variables).id


@pytest.mark.parametrize(
    ("template", "length"),
    [
        ("sst/{t:%Y/%m/%d}/analysis_{t:%H}.nc".replace("_{t:%H}", ".t{t:%H}z"), 0 * DAY),
        ("year={t:%Y}/month={t:%m}/day={t:%d}/hour={t:%H}/part-0.nc", 0 * DAY),
        ("rain/{t:%Y}/{t:%j}/{t:%H}/radar_{t:%Y%j%H%M%S}_c{c:%Y%m%d%H%M%S}.h5", 5 * MINUTE),
        ("MERRA2_400.tavg1_2d_slv_Nx.{t:%Y%m%d}.nc4", DAY - MINUTE),
        ("chirps-v2.0.{t:%Y.%m.%d}.nc", DAY - MINUTE),
        ("ocean_avg_{t:%Y-%m-%dT%H:%M:%S}.nc", 0 * DAY),
        ("wrfout_d03_{t:%Y-%m-%d_%H_%M_%S}", 0 * DAY),
        ("obs/{t:%Y}/{t:%b}/station_{t:%d%b%Y}.nc", DAY - MINUTE),
        ("{t:%Y}/ice_{t:%m%d}.nc", DAY - MINUTE),
        (
            "3B-HHR.MS.MRG.3IMERG.{t:%Y%m%d-S%H%M%S}-E{e:%H%M%S}.{m:04}.V07B.HDF5",
            30 * MINUTE - timedelta(seconds=1),
        ),
        ("L3m/AQUA_MODIS.{t:%Y%m%d}_{e:%Y%m%d}.L3m.8D.CHL.4km.nc", 7 * DAY),
        ("era5_1990-2025/t850_{t:%Y%m}.grib", 0 * DAY),
        ("dt_global_allsat_phy_l4_{t:%Y%m%d}_{c:%Y%m%d}.nc", 0 * DAY),
    ],
)
def test_paths_that_differ_only_in_time_are_one_series(template, length):
    paths = {
        template.format(t=t, e=t + length, c=datetime(2024, 5, 1 + n, 3, n), m=t.hour * 60): times(t, length)
        for n, t in enumerate(MOMENTS)
    }
    [id] = {id_of(path, about) for path, about in paths.items()}
    assert re.fullmatch(r"[A-Za-z0-9._-]{10,64}", id)


def test_model_years_leads_and_orbits_do_not_divide():
    years = {
        id_of(f"b.e21.B1850.f09_g17.001.cam.h0.{year:04}-{month:02}.nc", Times((Date(year, month),)))
        for year, month in ((1, 1), (9, 12), (1850, 3))
    }
    runs = {
        id_of(template.format(run=run, lead=lead), times(run + lead * HOUR, lead=lead))
        for template in (
            "ifs/{run:%Y%m%d/%H}z/0p25/{run:%Y%m%d%H%M%S}-{lead}h-fc.grib2",
            "icon_{run:%Y%m%d%H}_{lead:03}_T_2M.grib2",
        )
        for run in MOMENTS
        for lead in (0, 6, 25, 144)
    }
    orbits = {
        id_of(
            f"S5P_L2__NO2____{t:%Y%m%dT%H%M%S}_{t + HOUR:%Y%m%dT%H%M%S}_{11476 + n}_03.nc",
            times(t, HOUR, is_swath=True),
        )
        for n, t in enumerate(MOMENTS)
    }
    assert (len(years), len(runs), len(orbits)) == (1, 2, 1)


@pytest.mark.parametrize(
    "template",
    [
        "ens/mem{n:02}/t2m_{t:%Y%m%d}.nc",
        "t2m_{t:%Y%m%d}_{n:02}.nc",
        "t2m_{t:%Y%m%d}_{n:03}.nc",
        "t2m_{t:%Y%m%d}_{n:04}.nc",
        "{n:02}/{t:%Y/%m}/t2m.nc",
        "ABI-M6C{n:02}_s{t:%Y%j%H%M%S}.nc",
        "wrfout_d{n:02}_{t:%Y-%m-%d_%H:%M:%S}",
        "tas_r{n}i1p1f1_{t:%Y}.nc",
        "tas/v2019{n:02}01/tas_{t:%Y}.nc",
        "experiment_2019{n:02}01/tas_{t:%Y}.nc".replace("2019", "2009"),
        "u_{n}00hPa_{t:%Y%m}.nc",
    ],
)
def test_members_bands_levels_and_versions_are_never_mixed(template):
    owners = {}
    for number in (1, 2, 11, 12):
        for start in (moment.replace(hour=0) for moment in MOMENTS):
            id = id_of(template.format(n=number, t=start), times(start, DAY - timedelta(seconds=1)))
            assert owners.setdefault(id, number) == number


def test_content_tells_apart_what_a_bare_date_cannot():
    about = times(MOMENTS[1])
    assert id_of("20000101.nc", about, variables=["sst"]) != id_of("20000101.nc", about, variables=["ice"])
    assert id_of("sst_20000101.nc", about, variables=["a"]) == id_of(
        "sst_20000101.nc.gz", about, variables=["b"]
    )
    assert id_of("sst_20000101.nc", about, (360, 180)) != id_of("sst_20000101.nc", about, (720, 360))


def test_a_provisional_file_joins_and_a_file_without_times_stands_alone():
    final, early = (
        series_of(f"sst.20000101{mark}.nc", times(MOMENTS[1]), None, ()) for mark in ("", "_preliminary")
    )
    assert (early.id, early.is_provisional, final.is_provisional) == (final.id, True, False)
    assert id_of("mask_2000.nc", Times(())) != id_of("mask_2001.nc", Times(()))
