"""Footprints and time spans: pure functions of numbers, with no I/O and no STAC."""
