"""Damaged and hostile datasets get a cause in plain words, and one odd array never loses its store."""

import gzip
import json
import pickle
import zipfile
import zlib

import h5py
import numcodecs
import numpy as np
import pytest

from harvester import limits
from harvester.describing.describer import Describer
from harvester.describing.recipe import Recipe
from harvester.describing.work import Failed, Ignored, Task
from harvester.discovery import candidate_at
from harvester.storage import Location
from tests.cubes import LAT, LON, cube, edit_json, item_of, save

BOX = [167.5, -5, -172.5, 5]


def outcome_of(path):
    describer = Describer(Recipe("test", Location.parse(str(path))))
    return describer.run(Task(candidate_at(describer.storage))).outcome


def assert_fails(path, code, cause):
    outcome = outcome_of(path)
    assert isinstance(outcome, Failed) and outcome.code == code and cause in outcome.message, outcome


@pytest.mark.parametrize(
    ("name", "content", "code", "cause"),
    [
        ("a.nc", b"", "empty", "empty"),
        ("a.nc", b"CD", "truncated", "after 2 bytes"),
        ("a.nc", b"<!DOCTYPE html><title>Log in</title>", "mislabelled", "error page"),
        ("a.nc", b"version https://git-lfs.github.com/spec/v1", "mislabelled", "Git LFS"),
        ("a.nc", b"GRIB\0\0\0\2", "truncated", "GRIB"),
        ("a.nc", b"netcdf a { dimensions: }", "mislabelled", "text"),
        ("a.nc", bytes(range(1, 99)), "mislabelled", "neither NetCDF"),
        ("a.nc", bytes(99), "damaged", "half written"),
        ("a.h5", b"\x0e\x03\x13\x01", "unsupported", "HDF4"),
        ("a.nc.gz", gzip.compress(b"CDF\1"), "truncated", "cut short"),
        ("a.nc", b"CDF\1" + bytes(4) + b"\0\0\0\x63" + bytes(40), "damaged", "header is corrupt"),
        (
            "a.nc",
            b"CDF\1" + bytes(4) + b"\0\0\0\x0a\x7f\xff\xff\xff",
            "limit-exceeded",
            "number of dimensions",
        ),
        ("a.nc", b"\x89HDF\r\n\x1a\n" + b"\xff" * 200, "damaged", "HDF5 structure"),
        ("a.zarr.zip", b"PK\3\4 and no more", "truncated", "cut short"),
        ("a.json", b'{"version": 1, "refs": {".zgroup": "{', "damaged", "half written"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_is_not_what_it_should_be(tmp_path, name, content, code, cause):
    (tmp_path / name).write_bytes(content)
    assert_fails(tmp_path / name, code, cause)


@pytest.mark.parametrize("format", ["NETCDF4", "NETCDF3_CLASSIC"])
@pytest.mark.parametrize("kept", [60, -8])
def test_a_truncated_file(tmp_path, format, kept):
    path = save(cube(), tmp_path / "a.nc", format=format, unlimited_dims=["time"])
    path.write_bytes(path.read_bytes()[:kept])
    assert_fails(path, "truncated", "cut short")


def test_other_json_and_zip_files_are_no_failures(tmp_path):
    (tmp_path / "item.json").write_text('{"type": "Feature"}')
    with zipfile.ZipFile(tmp_path / "papers.zip", "w") as archive:
        archive.writestr("a.txt", "")
    assert [type(outcome_of(path)) for path in tmp_path.iterdir()] == [Ignored, Ignored]


@pytest.mark.parametrize(("version", "name"), [(2, ".zmetadata"), (3, "zarr.json")])
@pytest.mark.parametrize("kept", [0, 50])
def test_half_written_root_metadata(tmp_path, version, name, kept):
    path = save(cube(), tmp_path / "a.zarr", zarr_format=version)
    (path / name).write_bytes((path / name).read_bytes()[:kept])
    assert_fails(path, "damaged", "half written")


def test_a_store_whose_root_has_yet_to_arrive(tmp_path):
    path = save(cube(), tmp_path / "a.zarr", zarr_format=3)
    (path / "zarr.json").unlink()
    assert_fails(path, "damaged", "half written")


@pytest.fixture
def path(tmp_path):
    return save(cube(), tmp_path / "a.zarr", consolidated=False)


@pytest.mark.parametrize(
    "change",
    [
        {"dtype": "<q9"},
        {"shape": [-1]},
        {"chunks": [0]},
        {"compressor": {"id": "martian"}},
        {"filters": [{"id": "delta"}]},
        {"dtype": "<f4"},
        {"dtype": [["a", "<f4"]]},
    ],
    ids=str,
)
def test_one_odd_array_costs_only_itself(path, change):
    edit_json(path / "time/.zarray", lambda array: array.update(change))
    item = item_of(path)
    assert (item.bbox, item["harvester:time_source"]) == (BOX, "modified") and item.says("no-time")


def test_a_corrupt_chunk_is_noted(path):
    (path / "time/0").write_bytes((path / "time/0").read_bytes()[:-9])
    item = item_of(path)
    assert item.bbox == BOX and "chunk 0 is corrupt" in item.says("array-unreadable")


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


@pytest.mark.parametrize("layout", ["v2", "v3", "v3 inside a shard"])
def test_a_pickle_is_never_loaded(tmp_path, layout):
    sharded = {"time": {"chunks": (3,), "shards": (3,)}} if "shard" in layout else {}
    path = save(
        cube(start=1), tmp_path / "a.zarr", zarr_format=int(layout[1]), consolidated=False, encoding=sharded
    )
    if layout == "v2":
        edit_json(path / "time/.zarray", lambda array: array.update(compressor={"id": "pickle"}))
    else:
        chain = lambda array: array["codecs"][0]["configuration"]["codecs"] if sharded else array["codecs"]  # noqa: E731
        edit_json(path / "time/zarr.json", lambda array: chain(array).append({"name": "numcodecs.pickle"}))
    (path / ("time/0" if layout == "v2" else "time/c/0")).write_bytes(pickle.dumps(Trap(tmp_path / "ran")))
    assert "pickle" in item_of(path).says("reference-refused") and not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    "target",
    ["/etc/passwd", "../../outside.nc", "file:///etc/passwd", "http://127.0.0.1:9/a.nc", "s3://other/a.nc"],
)
def test_a_reference_out_of_the_source_is_refused(tmp_path, target):
    array = {"shape": [2], "chunks": [2], "dtype": "<f8", "compressor": None}
    references = {
        ".zgroup": "{}",
        "lat/.zarray": json.dumps(array),
        "lat/.zattrs": {"_ARRAY_DIMENSIONS": ["lat"]},
        "lat/0": [target, 0, 16],
    }
    (tmp_path / "a.json").write_text(json.dumps({"version": 1, "refs": references}))
    assert_fails(tmp_path / "a.json", "refused", "leaves the source")


def test_a_node_cannot_lead_out_of_its_store(tmp_path):
    path = save(cube(), tmp_path / "a.zarr")
    edit_json(
        path / ".zmetadata",
        lambda copy: copy["metadata"].update({"../x/.zarray": copy["metadata"]["lat/.zarray"]}),
    )
    assert item_of(path).notes == {"reference-refused"}


def test_hdf5_opens_no_other_file_and_survives_a_circle(tmp_path):
    (tmp_path / "secret").write_bytes(np.array([1.0, 2]).tobytes())
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["link"], file["circle"] = h5py.ExternalLink(str(tmp_path / "secret"), "/"), file["/"]
        file.create_dataset("lat", (2,), "f8", external=[(str(tmp_path / "secret"), 0, 16)]).attrs.update(LAT)
        file.create_dataset("lon", data=[1.0, 2, 3]).attrs.update(LON)
        file["v"] = np.zeros((2, 3))
    item = item_of(tmp_path / "a.h5")
    assert (item.shape, item.notes, list(item.assets)) == (None, {"reference-refused"}, ["data"])


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    (tmp_path / "refs/branch.main").mkdir(parents=True)
    (tmp_path / "snapshots").mkdir()
    (tmp_path / "refs/branch.main/ref.json").write_text("{}")
    assert_fails(tmp_path, "damaged", "Icechunk")
    monkeypatch.setitem(__import__("sys").modules, "icechunk", None)
    assert_fails(tmp_path, "missing-extra", "harvester[icechunk]")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lambda: b" " * (limits.METADATA_BYTES + 1), "size"),
        (lambda: b'{"a":' + b"[" * 100_000, "nesting"),
        (lambda: b'{"a":[' + b"0," * limits.METADATA_VALUES + b"0]}", "number of values"),
    ],
    ids=["size", "nesting", "values"],
)
def test_metadata_past_a_limit(path, content, cause):
    (path / "tas/.zattrs").write_bytes(content())
    assert_fails(path, "limit-exceeded", cause)


def test_brackets_in_text_are_no_nesting(path):
    edit_json(path / "tas/.zattrs", lambda attrs: attrs.update(comment="[0, 1) " * 500))
    assert item_of(path).bbox == BOX


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ([f"g{n}/.zgroup" for n in range(limits.NODES + 1)], "number of nodes"),
        (["g/" * 99 + ".zgroup"], "nesting of groups"),
    ],
    ids=["nodes", "depth"],
)
def test_a_tree_past_a_limit(path, keys, cause):
    (path / ".zmetadata").write_text(
        json.dumps(
            {
                "metadata": {
                    key: {}
                    for key in (
                        ".zgroup",
                        *(f"{name}/.zgroup" for name in ("tas", "time", "lat", "lon")),
                        *keys,
                    )
                }
            }
        )
    )
    assert_fails(path, "limit-exceeded", cause)


def test_a_chunk_that_is_declared_too_large(path):
    edit_json(path / "lat/.zarray", lambda array: array.update(chunks=[1 << 40]))
    assert_fails(path, "limit-exceeded", "decoded chunk")


def test_an_axis_that_is_declared_too_long(path):
    for name, shape in (("time", [1 << 40]), ("tas", [1 << 40, 2, 4])):
        edit_json(path / name / ".zarray", lambda array, shape=shape: array.update(shape=shape))
    assert_fails(path, "limit-exceeded", "number of values")


@pytest.mark.parametrize(
    "codec",
    [
        numcodecs.Zlib(),
        numcodecs.GZip(),
        numcodecs.Zstd(),
        numcodecs.Blosc(),
        numcodecs.LZ4(),
        numcodecs.BZ2(),
    ],
    ids=lambda codec: codec.codec_id,
)
def test_a_chunk_that_expands_too_far(path, codec, monkeypatch):
    monkeypatch.setattr(limits, "CHUNK_BYTES", limits.MIB)
    edit_json(path / "lat/.zarray", lambda array: array.update(compressor=codec.get_config()))
    (path / "lat/0").write_bytes(codec.encode(bytes(2 * limits.MIB)))
    assert_fails(path, "limit-exceeded", "decoded chunk is past the limit of 1 MiB")


def test_a_zip_that_expands_too_far(tmp_path):
    with zipfile.ZipFile(
        tmp_path / "a.zarr.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=zlib.Z_BEST_SPEED
    ) as archive:
        archive.writestr("zarr.json", bytes(limits.METADATA_BYTES + 9))
    assert_fails(tmp_path / "a.zarr.zip", "limit-exceeded", "size")


def test_an_hdf5_array_whose_fill_value_is_unreadable(tmp_path, monkeypatch):
    def refuse(dataset):
        raise RuntimeError("fill value is undefined")

    path = save(cube(), tmp_path / "a.nc", encoding={"lon": {"zlib": True, "chunksizes": (2,)}})
    monkeypatch.setattr(h5py.Dataset, "fillvalue", property(refuse))
    item = item_of(path)
    assert (item.bbox, item.notes) == (BOX, set())
