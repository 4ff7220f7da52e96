"""Holds the API against stac-api-validator, and the NDJSON export against pypgstac. See .ci/validate-api.

python -m tests.api.validate VALIDATOR_SCRIPT TOOLS_BIN WORK POSTGRES_URL
"""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from pathlib import Path

import orjson
import psycopg
import shapely

from harvester.catalog.database import Database
from harvester.export import export_catalog
from tests.api.serving import served
from tests.catalog.samples import make_item, random_items, store, stored_items

CLASSES = ["core", "collections", "features", "item-search", "filter"]
CLASSES += [
    f"{route}#{name}" for route in ("item-search", "features") for name in ("sort", "fields", "query")
]
OPTIONS = {
    "collection": "cubes",
    "geometry": shapely.to_geojson(shapely.box(19, 19, 22, 22)),
    "fields-nested-property": "properties.model",
    "query-comparison-field": "level",
    **{f"query-{op}-value": "3" for op in ("eq", "neq", "lt", "lte", "gt", "gte")},
    "query-substring-field": "model",
    "query-starts-with-value": "CE",
    "query-ends-with-value": "M2",
    "query-contains-value": "ES",
    "query-in-field": "harvester:variables",
    "query-in-values": "tas,pr",
    "headers": "Connection: close",
}


def sample_items():
    """The validator sorts the `datetime` of its collection as text, so there each item must have one."""
    return [
        make_item(
            f"cube-{n}",
            bbox=(n, n, n + 2, n + 2),
            start=f"20{n:02}-01-01T00:00:00Z",
            level=n % 7,
            model=["CESM2", "MIROC6"][n % 2],
        )
        for n in range(1, 41)
    ] + random_items(20)


def validate(script, tools, root):
    arguments = [f"--{name}={value}" for name, value in OPTIONS.items()]
    arguments += [f"--conformance={name}" for name in CLASSES]
    command = [tools / "python", script, f"--root-url={root}", "--validate-pagination", *arguments]
    run = subprocess.run([*command, "--log-level=ERROR"], capture_output=True, text=True)
    return "Errors: none" in run.stdout, run.stdout + run.stderr  # it exits with 0 when it crashes


def loads_into_pgstac(database, tools, folder, url):
    export_catalog(database, str(folder), "ndjson", storage_options={}, title="", description="")
    # pgstac cannot store an item without a geometry, which STAC allows.
    lines = (folder / "items.ndjson").read_bytes().splitlines(keepends=True)
    (folder / "items.ndjson").write_bytes(b"".join(line for line in lines if orjson.loads(line)["geometry"]))
    subprocess.run([tools / "pypgstac", "migrate", "--dsn", url], check=True, stdout=subprocess.DEVNULL)
    for table in ("collections", "items"):
        subprocess.run(
            [tools / "pypgstac", "load", table, folder / f"{table}.ndjson", "--dsn", url], check=True
        )
    with psycopg.connect(url, options="-c search_path=pgstac,public") as connection:
        (page,) = connection.execute("SELECT search(%s)", [orjson.dumps({"limit": 1000}).decode()]).fetchone()
    return {item["id"]: item["assets"] for item in page["features"]} == {
        id: item["assets"] for id, item in stored_items(database).items() if item["geometry"]
    }


def main(script, tools, work, server):
    with psycopg.connect(server, autocommit=True) as connection:
        for name in ("validated", "pgstac"):
            connection.execute(f"CREATE DATABASE {name}")
    server = server.rpartition("/")[0]
    urls = {"SQLite": f"sqlite:///{work}/validated.db", "PostgreSQL": f"{server}/validated"}
    with ExitStack() as stack, ThreadPoolExecutor() as pool:
        runs = {}
        for name, url in urls.items():
            database = stack.enter_context(closing(Database(url)))
            database.migrate()
            store(database, *sample_items())
            runs[name] = pool.submit(validate, script, Path(tools), stack.enter_context(served(database)))
        passed = loads_into_pgstac(database, Path(tools), Path(work) / "export", f"{server}/pgstac")
        print(f"pypgstac {'loads' if passed else 'does not load'} the NDJSON export")
        for name, run in runs.items():
            is_valid, output = run.result()
            print(f"stac-api-validator on {name}: {'no error' if is_valid else output}")
            passed &= is_valid
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
