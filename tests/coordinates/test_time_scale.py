import cftime
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harvester.coordinates import Date, TimeScale

CALENDARS = [
    "standard",
    "gregorian",
    "proleptic_gregorian",
    "julian",
    "noleap",
    "365_day",
    "all_leap",
    "366_day",
    "360_day",
]
UNITS = {"days": 1, "hours": 24, "minutes": 1440, "seconds": 86400}


@given(
    st.sampled_from(CALENDARS),
    st.sampled_from(list(UNITS)),
    st.tuples(st.integers(1, 2500), st.integers(1, 12), st.sampled_from([1, 4, 15, 28]), st.integers(0, 23)),
    st.floats(-700_000, 3_000_000),
)
def test_dates_agree_with_cftime(calendar, unit, epoch, days):
    units = "{} since {:04}-{}-{} {}:00:00".format(unit, *epoch)
    value = round(days * UNITS[unit] * 64) / 64
    assert TimeScale.parse(units, calendar).date(value) == Date.of(cftime.num2date(value, units, calendar))


@pytest.mark.parametrize(
    ("units", "value", "expected"),
    [
        ("seconds since 1970.01.01", 60, "1970-01-01T00:01:00"),
        ("Hour since 2001-12-31T23:00:00Z", 1, "2002-01-01T00:00:00"),
        ("days since 1800-1-1 00:00:0.0", 0.1, "1800-01-01T02:24:00"),
        ("seconds since 1992-10-8 15:15:42.5 -6:00", 0, "1992-10-08T21:15:42.500"),
        ("seconds since 2019-05-08 00:00:00 0:00", 0, "2019-05-08T00:00:00"),
        ("hours since 2000-01-01T00:00+0530", 0, "1999-12-31T18:30:00"),
        ("minutes since 20000101 1230", 0, "2000-01-01T12:30:00"),
        ("d since 2000/01/31 UTC", 1, "2000-02-01T00:00:00"),
        ("days since 2000", 1, "2000-01-02T00:00:00"),
        ("days since Jan 1, 1990", 0, "1990-01-01T00:00:00"),
        ("seconds since 1993-01-01 00:00:00 (TAI)", 0, "1993-01-01T00:00:00"),
        ("msec since 2000-01-01", 1500, "2000-01-01T00:00:01.500"),
        ("nanoseconds since 1970-01-01", 1585742400_000000000, "2020-04-01T12:00:00"),
        ("weeks after 2000-01-01", 1, "2000-01-08T00:00:00"),
        ("3 hours since 2000-01-01", 2, "2000-01-01T06:00:00"),
        ("hours since 0001-01-01", 17698224, "2020-01-01T00:00:00"),
        ("days since -4713-01-01 12:00", 2451545, "2000-01-01T12:00:00"),
        ("days since 1582-10-04", 1, "1582-10-15T00:00:00"),
        ("days since 0000-01-01", 14, "0000-01-15T00:00:00"),
        ("months since 1960-01-01", 0.5, "1960-01-16T12:00:00"),
        ("years since 2000-01-01", -1, "1999-01-01T00:00:00"),
        ("Myr before 1950-01-01", 3, "-2998050-01-01T00:00:00"),
        ("day as %Y%m%d.%f", 20981118.75, "2098-11-18T18:00:00"),
        ("YYYYMMDDHH", 2000010206, "2000-01-02T06:00:00"),
        ("YYYYMM", 200012, "2000-12-01T00:00:00"),
    ],
)
def test_spellings(units, value, expected):
    assert TimeScale.parse(units).date(value).isoformat() == expected


@pytest.mark.parametrize(
    ("units", "calendar", "cause"),
    [
        ("hours", "", "names no epoch"),
        ("furlongs since 2000-01-01", "", "no unit of time"),
        ("days since yesterday", "", "no date"),
        ("days since 2000-13-01", "", "no date"),
        ("days since 01/02/2000", "", "no date"),
        ("days since 2001-02-29", "standard", "does not exist"),
        ("days since 2000-01-01", "martian", "not a calendar"),
    ],
)
def test_unusable_units_name_the_cause(units, calendar, cause):
    with pytest.raises(ValueError, match=cause):
        TimeScale.parse(units, calendar)


def test_an_epoch_may_exist_only_in_its_own_calendar():
    assert TimeScale.parse("days since 2026-02-30", "360 days").date(1) == Date(2026, 3, 1)
