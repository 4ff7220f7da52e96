from datetime import timedelta

import pytest

from harvester.config import load_settings
from harvester.crawl.sources import Known, choose_sources
from harvester.errors import UsageError
from harvester.patterns import PathPattern, Selection

FILE = """\
db = "sqlite:///météo.db"
every = "2h"

[[sources]]
url = "/data"

[[sources]]
id = "cmip6"
url = "s3://bucket/CMIP6"
storage = { anon = true }
path = "{model}/{experiment}/{variable}.zarr"
collection = { id = "cmip6-{experiment}", title = "CMIP6", license = "CC-BY-4.0" }
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def load(text=FILE, **options):
        (tmp_path / "harvester.toml").write_bytes(text.encode() if isinstance(text, str) else text)
        return load_settings(None, options)

    return load


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_a_file_from_a_windows_editor_reads_the_same(load, encoding):
    assert load(FILE.replace("\n", "\r\n").encode(encoding)) == load() and load().db.endswith("météo.db")


def test_a_code_page_is_not_guessed(load):
    with pytest.raises(UsageError, match="line 1: the text is not UTF-8"):
        load(FILE.encode("cp1252"))


def test_flags_beat_the_environment_which_beats_the_file(load, monkeypatch):
    monkeypatch.setenv("HARVESTER_EVERY", "1h30m")
    monkeypatch.setenv("HARVESTER_DB", "")
    monkeypatch.setenv("HARVESTER_CORS_ORIGINS", "https://a.example")
    monkeypatch.setenv("HARVESTER_EXPORTS", '[{"dest": "out"}]')
    settings = load()
    assert (settings.every, settings.db, settings.cors_origins) == (
        timedelta(minutes=90),
        "sqlite:///météo.db",
        ["https://a.example"],
    )
    assert (load(every="2s").every, settings.exports[0].dest) == (timedelta(seconds=2), "out")


def test_variables_are_read_into_strings(load, monkeypatch):
    monkeypatch.setenv("HARVESTER_MY_NAME", "ours")
    assert load('title = "${HARVESTER_MY_NAME} $${KEPT}"').title == "ours ${KEPT}"


def test_what_kubernetes_sets_for_a_service_of_our_name_is_ignored(load, monkeypatch):
    for name, value in {
        "PORT": "tcp://10.0.0.1:80",
        "SERVICE_HOST": "10.0.0.1",
        "DB_PORT_5432_TCP_PROTO": "tcp",
    }.items():
        monkeypatch.setenv(f"HARVESTER_{name}", value)
    assert load().port == 8000


@pytest.mark.parametrize(
    ("addition", "message"),
    [
        ('evry = "1h"', r"harvester.toml, line 13: sources\[2\].evry: unknown key; did you mean every\?"),
        (
            'assume = { calender = "noleap" }',
            r"line 13: sources\[2\].assume.calender: unknown key; did you mean calendar\?",
        ),
        ('every = "soon"', r"line 13: sources\[2\].every: write a duration"),
        ('every = "0s"', "above zero"),
        ('cron = "0 3 * *"', "five fields"),
        ('cron = "0 25 * * *"', "cron: "),
        ('cron = "0 3 * * *"\nevery = "1h"', "either every or cron"),
        ('attributes = ["title"]', "title would overwrite a field"),
        ('attributes = ["cube:variables"]', "would overwrite a field"),
        ('attributes = ["model"]', "both a capture and a copied attribute"),
        ('assume = { crs = "EPSG:0" }', "assume.crs: PROJ refuses"),
        ('assume = { calendar = "lunar" }', "not a calendar"),
        ('public_endpoint = "minio:9000"', "http:// or https://"),
        ('include = "${NOT_SET}"', "NOT_SET is not set"),
        ("[[sources]]", r"sources\[3\].url: this key is required"),
        ('[[sources]]\nurl = "C:\\data"', "single quotes"),
        ('[[sources]]\nurl = "x"\npath = "{id}.nc"', "line 15.*id would overwrite"),
        ('[[sources]]\nurl = "x"\npath = "{a.nc"', "unmatched brace"),
        ('[[sources]]\nurl = "x"\ncollection = "{nope}"', "neither path nor attributes"),
        ('[[sources]]\nurl = "x"\nid = "a/b"', "an id has"),
        ("[[source]]\nurl = 'x'", "did you mean sources|source: input should be"),
    ],
)
def test_a_wrong_setting_is_refused_with_its_place(load, addition, message):
    with pytest.raises(UsageError, match=message):
        load(FILE + addition)


def test_a_wrong_variable_or_flag_is_named(load, monkeypatch):
    with pytest.raises(UsageError, match=r"^--workers: input should be greater"):
        load(workers=0)
    monkeypatch.setenv("HARVESTER_PORT", "eighty")
    with pytest.raises(UsageError, match=r"^HARVESTER_PORT: "):
        load()
    monkeypatch.setenv("HARVESTER_WORKER", "2")
    with pytest.raises(UsageError, match="HARVESTER_WORKER: unknown setting; did you mean HARVESTER_WORKERS"):
        load()


def test_top_level_settings_are_defaults_and_flags_override(load):
    text = FILE + 'cron = "0 3 * * *"'
    plain, cmip6 = choose_sources([], load(text), {})
    assert (plain.settings.every, cmip6.settings.cron) == (timedelta(hours=2), "0 3 * * *")
    _, cmip6 = choose_sources([], load(text, every="2s"), {"every": "2s"})
    assert (cmip6.settings.every, cmip6.settings.cron) == (timedelta(seconds=2), None)


def test_spellings_of_one_url_are_one_source(load, tmp_path):
    def ids(*urls):
        return {choose_sources([url], load(""), {})[0].id for url in urls}

    assert len(ids("data", "./data/", f"{tmp_path}/data", (tmp_path / "data").as_uri())) == 1
    assert len(ids("s3://b/p", "S3://b/p/", "s3://key:secret@b/p")) == 1
    assert len(ids("s3://b/p", "s3://b/P", "s3://c/p")) == 3


def test_a_url_inside_a_known_source_is_a_part_of_it(load):
    [part] = choose_sources(["s3://bucket/CMIP6/MPI"], load(), {})
    assert (part.id, part.part, part.location.options) == ("cmip6", "MPI", {"anon": True})
    known = [Known("old", "file:///archive", None, {"attributes": ["model"]})]
    [part] = choose_sources(["/archive/2020"], load(""), {}, known)
    assert (part.id, part.part, part.settings.attributes) == ("old", "2020", ["model"])
    assert choose_sources(["/archive2"], load(""), {}, known)[0].id != "old"


@pytest.mark.parametrize(
    ("selection", "wanted", "unwanted"),
    [
        (
            Selection(exclude=["**/scratch/**"]),
            ["a/", "a/scratchy.nc"],
            ["scratch/", "a/scratch/", "a/scratch/b.nc"],
        ),
        (Selection(exclude=["*.tmp.nc", "/old"]), ["a/old/", "a.nc"], ["a/b.tmp.nc", "old/", "old/a.nc"]),
        (
            Selection(include=["*/hist/*.zarr"]),
            ["a/", "a/hist/", "a/hist/x.zarr"],
            ["a/ssp/", "a/hist/x.nc", "a/hist"],
        ),
        (Selection(include=["*.nc"]), ["a/b/", "a/b/c.nc"], ["a/b.zarr"]),
    ],
)
def test_selections(selection, wanted, unwanted):
    assert [
        path for path in wanted + unwanted if selection.wants(path.rstrip("/"), path.endswith("/"))
    ] == wanted


@pytest.mark.parametrize(
    ("pattern", "path", "captures"),
    [
        ("{model}/**/{var}_*.nc", "M/a/b/tas_day_x.nc", {"model": "M", "var": "tas"}),
        ("{a}/{a}.nc", "x/y.nc", None),
        ("{datetime:%Y/%j}/*.nc", "2024/060/a.nc", {"datetime": "2024-02-29"}),
        ("{datetime:%Y%m%d}.nc", "20230229.nc", None),
        ("sst_{datetime}.nc", "sst_20240101T12.nc", {"datetime": "20240101T12"}),
    ],
)
def test_captures(pattern, path, captures):
    assert PathPattern(pattern).captures(path) == captures


def source_of(load, lines):
    return choose_sources([], load(f'[[sources]]\nurl = "s3://bucket/top"\n{lines}'), {})[0]


@pytest.mark.parametrize("glob", ["./scratch", "{scratch,tmp}", "/scratch/", "s3://bucket/top/scratch"])
def test_a_glob_excludes_what_its_writer_meant(load, glob):
    wants = source_of(load, f'exclude = ["{glob}"]').selection.wants
    assert not wants("scratch/a.nc", False) and wants("kept/a.nc", False)


def test_storage_options_are_read_as_they_were_meant(load):
    lines = 'endpoint_url = "http://127.0.0.1:9"\nstorage = { anon = "false", key = "AKIA\\n", secret = "s" }'
    meant = {"anon": False, "key": "AKIA", "secret": "s", "endpoint_url": "http://127.0.0.1:9"}
    assert source_of(load, lines).location.options == meant


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ("storage = { anonymous = true }", "did you mean anon"),
        ('storage = { anon = "perhaps" }', "true or false"),
        ('exclude = ["!keep"]', "does not negate"),
        ('every = "1 month"', "no fixed length"),
    ],
)
def test_what_is_ambiguous_gets_one_line(load, lines, cause):
    with pytest.raises(UsageError, match=cause):
        source_of(load, lines)


def test_values_are_taken_in_their_usual_spellings(load):
    settings = load('every = "1 hour"\nfull_every = "@daily"\ndataset_memory = "1Gi"\nlog_level = "INFO"')
    assert (settings.every, settings.full_every) == (timedelta(hours=1), timedelta(days=1))
    assert (settings.dataset_memory, settings.log_level) == (1 << 30, "info")
    assert source_of(load, 'cron = "@daily"').settings.cron == "@daily"
