"""Keeps another STAC API equal to the catalog, through the transaction extension.

What is about to be sent is recorded first, so that an export which is cut short can resume or clean up.
"""

import hashlib
import logging
import tempfile
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from itertools import islice

import orjson
from sqlalchemy import Connection

from harvester.catalog import export_states, pushed
from harvester.catalog.collections import count_all_items, stream_collections
from harvester.catalog.database import Database
from harvester.catalog.documents import with_links
from harvester.catalog.items import read_documents
from harvester.catalog.pushed import ITSELF, Pushed
from harvester.errors import HarvesterError
from harvester.export.destination import Destination, Lease
from harvester.export.remote_api import CONNECTIONS, Answer, RemoteApi

log = logging.getLogger(__name__)
_BATCH = 200
_BULK_BYTES = 900_000
"""Within what proxies take by default."""


def push(database: Database, destination: Destination, lease: Lease) -> int:
    """Returns how many of the catalog's items the server holds."""
    api = RemoteApi(destination.url, destination.headers, lease.pause)
    with closing(api), ThreadPoolExecutor(CONNECTIONS) as pool:
        pusher = _Pusher(database, destination.key, api, lease, pool)
        with database.read() as connection:
            documents, before = (
                dict(stream_collections(connection)),
                pushed.pushed_collections(connection, destination.key),
            )
        for id in before.keys() - documents.keys():
            pusher.push_items(id)
            pusher.remove_collection(id, before[id])
        for id, document in documents.items():
            if pusher.push_collection(id, document, before.get(id)):
                pusher.push_items(id)
    if pusher.trouble:
        raise HarvesterError(f"the export to {api.name} is incomplete: {pusher.trouble}")
    with database.read() as connection:
        return count_all_items(connection) - export_states.count_refusals(connection, destination.key)


class _Pusher:
    def __init__(
        self, database: Database, key: int, api: RemoteApi, lease: Lease, pool: ThreadPoolExecutor
    ) -> None:
        self._database, self._key, self._api, self._lease, self._pool = database, key, api, lease, pool
        self._has_bulk_route = api.has_bulk_route()
        self.trouble: str | None = None
        """A failure that held nothing else back, and is worth another try."""

    def push_collection(self, id: str, document: str, before: Pushed | None) -> bool:
        """Whether the server has it. One that somebody else made takes the items, and stays as it is."""
        version, api = hashlib.sha256(document.encode()).hexdigest()[:16], self._api
        there = api.ask("GET", "collections", id)
        if there.status == 404:
            self._write(partial(pushed.forget, export=self._key, collection=id))  # its items went with it
            self._record(id, {ITSELF: Pushed(None)})
            answer, is_ours = api.ask("POST", "collections", body=document.encode()), True
        else:
            api.expect(there, f"a request for the collection {id}")
            answer, is_ours = there, bool(before and before.is_ours)
            if before and before.version == version:
                return True
            if is_ours or "harvester:source" in (there.document.get("summaries") or ()):
                answer = api.ask("PUT", "collections", id, body=document.encode())
        if answer.is_good:
            self._record(id, {ITSELF: Pushed(version, is_ours)})
        else:
            self.trouble = f"it refuses the collection {id} with {answer}"
        return answer.is_good or there.is_good

    def remove_collection(self, id: str, before: Pushed) -> None:
        """Deleting a collection deletes its items, so one that holds somebody else's stays."""
        left = self._api.ask("GET", "collections", id, "items", query="limit=1")
        if before.is_ours and left.is_good and left.document.get("features") == []:
            self._api.expect(self._api.ask("DELETE", "collections", id), f"the removal of {id}")
        elif left.status != 404:
            self._api.expect(left, f"a request for the items of {id}")
        if not self.trouble:
            self._write(partial(pushed.forget, export=self._key, collection=id))

    def push_items(self, collection: str) -> None:
        with tempfile.TemporaryFile() as spool:  # so that no transaction stays open while the server works
            with self._database.read() as connection:
                found = pushed.differences(connection, self._key, collection)
                spool.writelines(orjson.dumps(difference) + b"\n" for difference in found)
            spool.seek(0)
            while batch := dict(map(orjson.loads, islice(spool, _BATCH))):
                self._lease.check()
                self._remove(collection, [id for id, version in batch.items() if version is None])
                self._send(collection, {id: version for id, version in batch.items() if version})

    def _remove(self, collection: str, ids: list[str]) -> None:
        answers = self._pool.map(partial(self._api.ask, "DELETE", "collections", collection, "items"), ids)
        gone = []
        for id, answer in zip(ids, answers, strict=True):
            if answer.is_good or answer.status == 404:
                gone.append(id)
            else:
                self.trouble = f"it answers the removal of {id} with {answer}"
        if gone:
            self._write(partial(pushed.forget, export=self._key, collection=collection, ids=gone))

    def _send(self, collection: str, versions: Mapping[str, str]) -> None:
        link = orjson.dumps(
            {"rel": "collection", "href": self._api.link_to(collection), "type": "application/json"}
        )
        with self._database.read() as connection:
            bodies = {
                id: with_links(text, link) for id, text in read_documents(connection, list(versions)).items()
            }
        self._record(collection, dict.fromkeys(bodies, Pushed(None)))
        # Many servers refuse an item without a geometry, and with it all that came in the same request.
        together = [
            id for id, body in bodies.items() if b'"geometry":null' not in body
        ] * self._has_bulk_route
        taken = self._send_together(collection, {id: bodies[id] for id in together})
        states, others = {id: Pushed(versions[id]) for id in taken}, [id for id in bodies if id not in taken]
        answers = self._pool.map(lambda id: self._send_one(collection, id, bodies[id]), others)
        for id, answer in zip(others, answers, strict=True):
            is_final = answer.status < 500 and answer.status != 404
            states[id] = Pushed(
                versions[id] if is_final else None, refusal=None if answer.is_good else str(answer)
            )
            if not answer.is_good:
                log.warning("%s refuses %s: %s", self._api.name, id, answer, extra={"action": "item_refused"})
                self.trouble = self.trouble if is_final else f"it answers {id} with {answer}"
        self._record(collection, states)

    def _send_together(self, collection: str, bodies: Mapping[str, bytes]) -> set[str]:
        """The ids that it took. A refused request is halved, to find the items that are at fault."""
        if len(bodies) < 2:
            return set()
        if sum(map(len, bodies.values())) <= _BULK_BYTES:
            body = orjson.dumps(
                {"items": {id: orjson.Fragment(one) for id, one in bodies.items()}, "method": "upsert"}
            )
            answer = self._api.ask("POST", "collections", collection, "bulk_items", body=body)
            if answer.is_good and not answer.document.get("errors"):
                return set(bodies)
        pairs = list(bodies.items())
        return self._send_together(collection, dict(pairs[::2])) | self._send_together(
            collection, dict(pairs[1::2])
        )

    def _send_one(self, collection: str, id: str, body: bytes) -> Answer:
        answer = self._api.ask("POST", "collections", collection, "items", body=body)
        return (
            self._api.ask("PUT", "collections", collection, "items", id, body=body)
            if answer.status == 409
            else answer
        )

    def _record(self, collection: str, states: Mapping[str, Pushed]) -> None:
        if states:
            self._write(partial(pushed.record, export=self._key, collection=collection, states=states))

    def _write(self, operation: Callable[[Connection], None]) -> None:
        with self._database.write() as connection:
            operation(connection)
