"""A time axis in many pieces costs few requests, and gives the item that reading all of it gives."""

import os

import numpy as np
import pytest

import harvester
from tests.folder_s3 import FolderS3
from tests.long_series import (
    cells_between,
    month_edges,
    write_repeated_grid,
    write_short_chunks,
    write_stepwise,
)

DAYS = cells_between(np.arange(701.0))
COMPARED = (
    "start_datetime",
    "end_datetime",
    "cube:dimensions",
    "harvester:coordinate_sets",
    "harvester:notes",
)


@pytest.fixture
def s3(tmp_path):
    server = FolderS3(tmp_path / "bucket")
    yield server
    server.close()


def remote_properties(s3, name):
    """Having checked them against those from the disk, where every value is read."""
    remote = harvester.describe(f"{s3.url}/{name}", **s3.options).properties
    local = harvester.describe(s3.folder / name).properties
    assert {name: remote[name] for name in COMPARED} == {name: local[name] for name in COMPARED}
    return remote


@pytest.mark.parametrize(
    ("cells", "shape", "format", "step", "most"),
    [
        (cells_between(month_edges(240)), (16, 128), "NETCDF4", "P1M", 8),
        (cells_between(month_edges(240)), (128, 160), "NETCDF4", "P1M", 45),
        (cells_between(month_edges(2400)[::12]), (128, 160), "NETCDF3_CLASSIC", "P1Y", 55),
        (DAYS, (64, 96), "NETCDF4", "P1D", 55),
        (DAYS, (64, 96), "NETCDF3_64BIT_OFFSET", "P1D", 55),
    ],
)
def test_even_steps_are_sampled(s3, cells, shape, format, step, most):
    write_stepwise(s3.folder / "a.nc", cells, shape, format)
    assert remote_properties(s3, "a.nc")["cube:dimensions"]["time"]["step"] == step
    assert len(s3.requests) <= most


@pytest.mark.parametrize("format", ["NETCDF4", "NETCDF3_CLASSIC"])
@pytest.mark.parametrize(
    ("cells", "written"),
    [(np.delete(DAYS, 333, axis=0), None), (np.insert(DAYS, 333, DAYS[333], axis=0), None), (DAYS, 699)],
    ids=["gap", "repeat", "tail"],
)
def test_an_uneven_axis_is_read_whole_in_few_requests(s3, cells, written, format):
    write_stepwise(s3.folder / "a.nc", cells, (64, 96), format, written)
    assert remote_properties(s3, "a.nc")["cube:dimensions"]["time"]["step"] is None
    assert len(s3.requests) < 100


def test_a_missing_month_is_seen(s3):
    write_stepwise(s3.folder / "a.nc", np.delete(cells_between(month_edges(241)), 100, axis=0), (128, 160))
    assert remote_properties(s3, "a.nc")["cube:dimensions"]["time"]["step"] is None


@pytest.mark.parametrize(("version", "chunk"), [(2, 5), (3, 1)])
def test_zarr_chunks_are_sampled_and_an_absent_one_is_seen(s3, version, chunk):
    write_short_chunks(s3.folder / "a.zarr", np.arange(150 * chunk), chunk, version)
    properties = remote_properties(s3, "a.zarr")
    assert (properties["cube:dimensions"]["time"]["step"], properties["harvester:notes"]) == ("P1D", [])
    assert len(s3.requests) <= 55

    read = {request.key for request in s3.requests}
    chunks = (s3.folder / "a.zarr/time").rglob("[0-9]*")
    min(path for path in chunks if str(path.relative_to(s3.folder)) not in read).unlink()
    assert "chunks-absent" in [note["code"] for note in remote_properties(s3, "a.zarr")["harvester:notes"]]


@pytest.mark.parametrize(("content_etags", "most"), [(True, 20), (False, 160)])
def test_equal_chunks_are_read_once_where_their_versions_prove_it(s3, content_etags, most):
    write_repeated_grid(s3.folder / "a.zarr", 20)
    for path in s3.folder.rglob("*"):
        os.utime(path, (0, 0))  # so that versions which are no digests are equal where the bytes are not
    s3.content_etags = content_etags
    assert harvester.describe(f"{s3.url}/a.zarr", **s3.options).bbox == [0.5, 0.5, 28.5, 28.5]
    assert len(s3.requests) <= most
