"""The API over a database, in this process or on a loopback port."""

import socket
import threading
from contextlib import contextmanager

import uvicorn
from fastapi.testclient import TestClient

from harvester.api.app import create_app
from harvester.config.settings import Settings


def client_of(database, **settings):
    return TestClient(create_app(Settings().model_copy(update=settings), database))


@contextmanager
def served(database, **settings):
    """Yields the root URL. Requests wait in the socket's queue until the server is up."""
    app = create_app(Settings(**settings), database)
    server = uvicorn.Server(uvicorn.Config(app, log_level="warning", proxy_headers=False, log_config=None))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=server.run, args=([listener],))
        port = listener.getsockname()[1]
        thread.start()
        try:
            yield f"http://127.0.0.1:{port}"
        finally:
            server.should_exit = True
            thread.join()


def links_by_rel(document):
    return {link["rel"]: link for link in document["links"]}


def pages(client, body):
    """The ids on each page of a POST search."""
    while body is not None:
        response = client.post("/search", json=body)
        assert response.status_code == 200, (response.text, body)
        page = response.json()
        yield [item["id"] for item in page["features"]]
        body = links_by_rel(page).get("next", {}).get("body")


def found(client, **body):
    return [id for page in pages(client, body) for id in page]
