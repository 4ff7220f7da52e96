"""Which time is the valid one, and what span it gives."""

import os

import numpy as np
import pytest

from tests.cubes import DAYS, field, item_of, series, write_netcdf

REFERENCE = DAYS | {"standard_name": "forecast_reference_time"}
LEAD = {"standard_name": "forecast_period", "units": "hours"}


def bounded(times, bounds, attribute="bounds", **bounds_attrs):
    return series(times, **DAYS, **{attribute: "edges"}) | {"edges": ("time two", bounds, bounds_attrs)}


def test_values_give_the_span_in_any_order(netcdf):
    item = netcdf(series([5, 0, 2]))
    assert (item.span, item["datetime"], item["harvester:time_source"]) == (
        ("2000-01-01", "2000-01-06"),
        None,
        "values",
    )
    assert item.dimensions["time"]["values"] == [
        "2000-01-06T00:00:00Z",
        "2000-01-01T00:00:00Z",
        "2000-01-03T00:00:00Z",
    ]


def test_a_lone_instant_is_the_datetime(netcdf):
    assert netcdf(series([0.5]))["datetime"] == "2000-01-01T12:00:00Z"


def test_bounds_give_the_span_and_values_the_dimension(netcdf):
    item = netcdf(bounded([0.5, 1.5], [[0, 1], [1, 2]]))
    assert (item.span, item["harvester:time_source"]) == (("2000-01-01", "2000-01-02T23:59:59.999"), "bounds")
    assert item.dimensions["time"]["extent"] == ["2000-01-01T12:00:00Z", "2000-01-02T12:00:00Z"]


def test_bounds_with_an_epoch_of_their_own(netcdf):
    item = netcdf(bounded([0, 1], [[0, 24], [24, 48]], units="hours since 1999-12-31 12:00"))
    assert item.span == ("1999-12-31T12:00:00", "2000-01-02T11:59:59.999")


def test_bounds_that_nothing_names(netcdf):
    item = netcdf(series([0.5]) | {"time_bnds": ("time two", [[0, 1]], {})})
    assert (item.span, item.data) == (("2000-01-01", "2000-01-01T23:59:59.999"), ["v"])


def test_bounds_that_miss_their_values(netcdf):
    item = netcdf(bounded([10, 11], [[0, 1], [1, 2]]))
    assert (item.span, item.notes) == (("2000-01-11", "2000-01-12"), {"bounds-ignored"})


def test_a_climatology_spans_its_years(netcdf):
    assert netcdf(bounded([-400], [[0, 3653]], "climatology")).span == (
        "2000-01-01",
        "2009-12-31T23:59:59.999",
    )


@pytest.mark.parametrize(
    ("calendar", "times", "step"),
    [
        ("standard", [0, 0.25, 0.5], "PT6H"),
        ("standard", [0, 31, 60, 91], "P1M"),
        ("standard", [15.5, 45.5, 75.5, 106], "P1M"),
        ("standard", [0, 30, 60, 90], "P30D"),
        ("standard", [0, 366, 731], "P1Y"),
        ("standard", [0, 1, 3], None),
        ("standard", [0, 31, 91], None),
        ("360_day", [15, 45, 75], "P1M"),
        ("360_day", [0, 90, 180], "P3M"),
        ("noleap", [0, 365, 730], "P1Y"),
    ],
)
def test_steps(netcdf, calendar, times, step):
    assert netcdf(series(times, **DAYS, calendar=calendar)).dimensions["time"]["step"] == step


def test_a_date_keeps_its_label_and_an_impossible_one_moves_outward(netcdf):
    item = netcdf(series([58, 59], units="days since 2050-01-01", calendar="360_day"))
    assert (item.span, item.notes) == (("2050-02-28T23:59:59", "2050-03-01"), {"date-moved"})
    assert (item["harvester:native_start"], item["harvester:calendar"]) == ("2050-02-29T00:00:00", "360_day")


def test_years_clamp(netcdf):
    item = netcdf(series([0, 365 * 12_000], units="days since 0000-01-01", calendar="noleap"))
    assert item.span == ("0001-01-01", "9999-12-31T23:59:59")
    assert (item["harvester:native_start"], item["harvester:native_end"]) == (
        "0000-01-01T00:00:00",
        "12000-01-01T00:00:00",
    )


def test_months_since_are_calendar_months(netcdf):
    item = netcdf(series([0, 1, 2], units="months since 1999-12-31"))
    assert (item.span, item.notes, item.dimensions["time"]["step"]) == (
        ("1999-12-31", "2000-02-29"),
        {"calendar-months"},
        "P1M",
    )


def test_an_axis_of_plain_years(netcdf):
    assert netcdf({"year": ("year", [1990, 1991], {}), "v": field("year")}).span == (
        "1990-01-01",
        "1991-01-01",
    )


def test_an_epoch_in_an_attribute_of_its_own(netcdf):
    assert (
        netcdf(series([86400], units="seconds", time_origin="01-JAN-1958 00:00:00")).span[0] == "1958-01-02"
    )


def test_the_assumed_calendar_applies_only_where_the_data_has_none(netcdf):
    assumed = netcdf(series([59]), assumed_calendar="noleap")
    assert (assumed.span[0], assumed.notes) == ("2000-03-01", {"calendar-assumed"})
    assert netcdf(series([59], **DAYS, calendar="julian"), assumed_calendar="noleap").span[0] == "2000-02-29"


def test_an_auxiliary_time_beside_a_dummy_axis(netcdf):
    variables = {
        "step": ("step", [0], {"axis": "T"}),
        "centred": ("step", [3], DAYS),
        "v": field("step", coordinates="centred"),
    }
    item = netcdf(variables)
    assert (item.span[0], item.dimensions["step"]["type"], item.notes) == ("2000-01-04", "temporal", set())


def test_a_scalar_time_is_a_dimension_and_its_reference_time_is_not_the_time(netcdf):
    scalars = {"issued": ("", 0, REFERENCE), "time": ("", 9, DAYS), "period": ("", 216, LEAD)}
    item = netcdf(scalars | {"v": ("i", [0, 0], {"coordinates": "issued period time"})})
    assert (item.span, item.dimensions["time"]["type"]) == (("2000-01-10", "2000-01-10"), "temporal")


def test_a_forecasts_valid_time_is_reference_plus_lead(netcdf):
    item = netcdf(
        {"time": ("time", [0, 1], REFERENCE), "step": ("step", [6, 48], LEAD), "v": field("time step")}
    )
    assert (item.span, item.notes) == (("2000-01-01T06:00:00", "2000-01-04"), set())


def test_leads_pair_with_reference_times_along_one_dimension(netcdf):
    pairs = {
        "ref": ("n", [0, 5], REFERENCE),
        "lead": ("n", [240, 0], LEAD),
        "v": field("n", coordinates="ref lead"),
    }
    assert netcdf(pairs).span == ("2000-01-06", "2000-01-11")


def test_leads_in_months(netcdf):
    variables = {
        "S": ("S", [0], REFERENCE),
        "L": ("L", [1, 3], LEAD | {"units": "months"}),
        "v": field("S L"),
    }
    assert netcdf(variables).span == ("2000-02-01", "2000-04-01")


def test_an_unlabelled_time_across_leads_is_the_reference(netcdf):
    item = netcdf(
        series([0])
        | {
            "prediction_timedelta": ("prediction_timedelta", [0, 48], {"units": "hours"}),
            "v": field("time prediction_timedelta"),
        }
    )
    assert (item.span, item.notes) == (("2000-01-01", "2000-01-03"), {"forecast-assumed"})


def test_a_stated_valid_time_is_not_added_to(netcdf):
    variables = {
        "time": ("time", [0], REFERENCE),
        "step": ("step", [24, 48], LEAD),
        "valid_time": ("time step", [[1, 2]], DAYS),
    }
    assert netcdf(variables | {"v": field("time step", coordinates="valid_time")}).span == (
        "2000-01-02",
        "2000-01-03",
    )


def test_a_reference_time_without_a_lead_is_noted(netcdf):
    assert netcdf(series([0], **REFERENCE)).notes == {"forecast-assumed"}


@pytest.mark.parametrize(
    "attrs", [{"_FillValue": -9999}, {"valid_min": 0, "valid_max": 1000}], ids=["declared", "by its range"]
)
def test_pixel_offsets_widen_the_time_without_their_fill(netcdf, attrs):
    offsets = ("time j", np.array([[5, 600, -9999]], "i2"), {"units": "seconds", **attrs})
    item = netcdf(series([0]) | {"sst_dtime": offsets, "v": field("time j")})
    assert (item.span, item["harvester:time_source"]) == (
        ("2000-01-01T00:00:05", "2000-01-01T00:10:00"),
        "pixel-times",
    )
    assert item.data == ["v"]


def test_scan_line_times_with_an_epoch_of_their_own(netcdf):
    lines = ("time j", [[1000, 2000]], {"units": "milliseconds since 2000-01-01 06:00:00"})
    assert netcdf(series([0]) | {"delta_time": lines, "v": field("time j")}).span == (
        "2000-01-01T06:00:01",
        "2000-01-01T06:00:02",
    )


def test_wrf_spells_its_times_in_characters(netcdf):
    times = np.array([list("2005-09-21_00:00:00"), list("2005-09-21_03:00:00")], "S1")
    item = netcdf({"Times": ("Time DateStrLen", times, {}), "v": field("Time")})
    assert (item.span, item.dimensions["Time"]["step"], item.data) == (
        ("2005-09-21", "2005-09-21T03:00:00"),
        "PT3H",
        ["v"],
    )


def test_a_base_time_beside_the_axis_does_not_widen_it(netcdf):
    others = {"base_time": ("", 0, DAYS), "altitude": ("", 300.0, {})}
    assert netcdf(series([5, 6]) | others).span == ("2000-01-06", "2000-01-07")


def test_a_field_of_dates_is_data(netcdf):
    item = netcdf({"onset": ("j i", [[1, 2], [3, 4]], DAYS), "v": field("j i")})
    assert (item["harvester:time_source"], item.data) == ("modified", ["onset", "v"])


@pytest.mark.parametrize("junk", [0, -9999, np.nan], ids=["unwritten zeros", "nines", "missing"])
def test_fill_at_the_end_of_an_axis(netcdf, junk):
    item = netcdf(series([100, 101, 102, junk, junk]))
    assert (item.span, item.notes) == (("2000-04-10", "2000-04-12"), {"time-values-invalid"})


@pytest.mark.parametrize("times", [[0, 1000, 1001], [2, 1, 0], [-2, -1, 0], [97, 98, 99]])
def test_zero_and_nines_are_values_on_an_orderly_axis(store, times):
    item = store(series(times), version=2)
    assert (len(item.dimensions["time"]["values"]), item.notes) == (3, set())


@pytest.mark.parametrize(
    ("attrs", "cause"),
    [
        ({"units": "hours"}, "no epoch"),
        ({"units": "days since 0.0"}, "no date"),
        (DAYS | {"calendar": "none"}, "'none'"),
        (DAYS | {"month_lengths": [30] * 12}, "of its own"),
    ],
)
def test_an_undecodable_time_falls_back_to_the_modification_time(tmp_path, attrs, cause):
    path = write_netcdf(tmp_path / "a.nc", series([1, 2], **attrs))
    os.utime(path, (0, 86400))
    item = item_of(path)
    assert (item["datetime"], item["harvester:time_source"]) == ("1970-01-02T00:00:00Z", "modified")
    assert cause in item.says("time-undecodable") and item.says("no-time")


COVERAGE = {"time_coverage_start": "20000101T000000Z", "time_coverage_end": "20000102T000000Z"}


def test_coverage_widens_only_a_lone_instant_that_it_holds(netcdf):
    assert netcdf(series([0.5]), COVERAGE).span == ("2000-01-01", "2000-01-02")
    assert netcdf(series([0.25, 0.5]), COVERAGE).span == ("2000-01-01T06:00:00", "2000-01-01T12:00:00")
    assert (
        netcdf(series([0.5]), COVERAGE | {"time_coverage_end": "2020"})["datetime"] == "2000-01-01T12:00:00Z"
    )
    elsewhere = netcdf(series([100]), COVERAGE)
    assert (elsewhere.span[0], elsewhere.notes) == ("2000-04-10", {"time-contradicted"})


@pytest.mark.parametrize(
    "attrs",
    [
        {"time_coverage_start": "2017-04-14T10:00:00Z", "time_coverage_end": "2017-04-14T13:00+02:00"},
        {"start_date": "14-APR-2017 10:00:00.000000", "stop_date": "14-APR-2017 11:00:00.000000"},
        {
            "start_date": "2017-04-14",
            "start_time": "10:00:00",
            "stop_date": "2017-04-14",
            "stop_time": "11:00:00",
        },
        {
            "RangeBeginningDate": "2017-04-14",
            "RangeBeginningTime": "10:00:00",
            "RangeEndingDate": "2017-04-14",
            "RangeEndingTime": "11:00:00",
        },
        {
            "FileHeader": "DOI=x;\nStartGranuleDateTime=2017-04-14T10:00:00.000Z;\n"
            "StopGranuleDateTime=2017-04-14T11:00:00.000Z;\n"
        },
    ],
)
def test_coverage_attributes_stand_in_for_a_coordinate(netcdf, attrs):
    item = netcdf({"v": ("i", [0], {})}, attrs)
    assert (item.span, item.notes) == (
        ("2017-04-14T10:00:00", "2017-04-14T11:00:00"),
        {"time-from-attributes"},
    )


def test_a_date_in_the_path_means_its_whole_period(tmp_path):
    path = write_netcdf(tmp_path / "ndvi_202402.nc", {"v": ("i", [0], {})})
    item = item_of(path, path="{name}_{datetime:%Y%m}.nc")
    assert (item.span, item["name"], item.notes) == (
        ("2024-02-01", "2024-02-29T23:59:59"),
        "ndvi",
        {"time-from-path"},
    )
