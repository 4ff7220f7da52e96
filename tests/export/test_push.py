"""The export to another STAC API, against stac-fastapi-pgstac with transactions on."""

import threading
from contextlib import closing
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
import pytest

from harvester.catalog import export_states
from harvester.catalog.collections import refresh_collections
from harvester.catalog.database import Database
from harvester.catalog.items import delete_items
from harvester.errors import HarvesterError
from harvester.export import export_catalog
from harvester.export.destination import Destination
from tests.catalog.samples import make_item, store
from tests.cli.running import harvester
from tests.pgstac import pgstac_server  # noqa: F401

SECRET = {"X-Key": "a-secret-of-the-server"}


@pytest.fixture
def catalog(tmp_path):
    with closing(Database(f"sqlite:///{tmp_path}/harvester.db")) as database:
        database.migrate()
        yield database


class Gate(BaseHTTPRequestHandler):
    """Stands before the server, wants the secret, records the writes, and misbehaves on demand."""

    def do_GET(self):
        body, gate = self.rfile.read(int(self.headers.get("Content-Length", 0))), self.server
        status = 401 if self.headers["X-Key"] != SECRET["X-Key"] else gate.fault(self.command, self.path)
        content = b""
        if not status:
            gate.writes += [(self.command, self.path.rpartition("/")[2])] * (self.command != "GET")
            answer = httpx.request(
                self.command,
                gate.behind + self.path,
                content=body,
                headers={"Content-Type": "application/json"},
                timeout=60,
            )
            status, content = answer.status_code, answer.content
        self.send_response(status)
        self.send_header("Retry-After", "0")
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content)

    do_POST = do_PUT = do_DELETE = do_GET

    def log_message(self, *arguments):
        pass


@pytest.fixture
def gate(pgstac_server):  # noqa: F811
    with ThreadingHTTPServer(("127.0.0.1", 0), Gate) as server:
        server.behind, server.writes, server.fault = pgstac_server, [], lambda method, path: None
        server.url = f"http://127.0.0.1:{server.server_address[1]}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def push(catalog, gate):
    gate.writes.clear()
    return export_catalog(
        catalog, gate.url, "stac-api", storage_options={}, title="", description="", headers=SECRET
    )


def held(gate, collection):
    answer = httpx.get(f"{gate.behind}/collections/{collection}/items?limit=1000")
    return (
        {item["id"]: item["properties"].get("title") for item in answer.json()["features"]}
        if answer.is_success
        else None
    )


def remove(catalog, *ids):
    with catalog.write() as connection:
        delete_items(connection, ids)
        refresh_collections(connection)


def test_the_server_follows_additions_updates_and_removals_with_few_writes(catalog, gate):
    store(
        catalog,
        *(make_item(f"item-{number}", "many") for number in range(300)),
        make_item("nowhere", "many", bbox=None),
    )
    assert push(catalog, gate) == len(held(gate, "many")) == 300
    assert len(gate.writes) < 10
    with catalog.read() as connection:
        [refusal] = export_states.refusals(connection, Destination(url=gate.url, format="stac-api").key, 5)
    assert (refusal["id"], refusal["error"][:3]) == ("nowhere", "400")
    assert (push(catalog, gate), gate.writes) == (300, [])

    store(catalog, make_item("item-7", "many", title="Changed"), make_item("item-8", "moved"))
    remove(catalog, "item-9")
    assert push(catalog, gate) == 299
    assert (held(gate, "many")["item-7"], len(held(gate, "many")), held(gate, "moved")) == (
        "Changed",
        298,
        {"item-8": None},
    )
    assert len(gate.writes) <= 10
    remove(catalog, "item-8")
    push(catalog, gate)
    assert held(gate, "moved") is None


def test_it_removes_only_what_it_put_there(catalog, gate):
    store(catalog, make_item("ours", "shared"))
    push(catalog, gate)
    theirs = make_item("theirs", "shared") | {"links": []}
    httpx.post(f"{gate.behind}/collections/shared/items", json=theirs).raise_for_status()
    remove(catalog, "ours")
    push(catalog, gate)
    assert held(gate, "shared") == {"theirs": None}


def test_it_waits_when_throttled_and_resumes_after_a_failure(catalog, gate):
    store(catalog, *(make_item(f"item-{number:03}", "resumed") for number in range(250)))
    answers = iter([429, None, 403])
    gate.fault = lambda method, path: next(answers) if path.endswith("bulk_items") else None
    with pytest.raises(HarvesterError, match="403"):
        push(catalog, gate)
    assert len(held(gate, "resumed")) == 200
    gate.fault = lambda method, path: None
    assert (push(catalog, gate), gate.writes) == (250, [("POST", "bulk_items")])


def test_the_command_takes_headers_and_explains_a_refusal(catalog, gate, tmp_path):
    store(catalog, make_item("a", "by-command"))
    refused = harvester("export", gate.url, "--format", "stac-api", cwd=tmp_path)
    assert (refused.returncode, "401" in refused.stderr) == (1, True)
    done = harvester(
        "export", gate.url, "--format", "stac-api", "--header", f"X-Key: {SECRET['X-Key']}", cwd=tmp_path
    )
    assert (done.returncode, held(gate, "by-command")) == (0, {"a": None})
