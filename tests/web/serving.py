"""The API with its pages, in this process or on a loopback port."""

import socket
import threading
from contextlib import contextmanager

import uvicorn
from starlette.responses import Response

from harvester.api.app import create_app
from harvester.config.settings import Settings
from harvester.web import add_pages

MARKUP = "<img src=x onerror=alert(1)><b>bold"


def app_with_pages(database, **given):
    settings = Settings(**given)
    app = create_app(settings, database)
    add_pages(app, settings, database)
    return app


def behind_proxy(app, prefix):
    """Strips the prefix without telling the app, and knows no other path."""

    async def proxy(scope, receive, send):
        if not scope["path"].startswith(f"{prefix}/"):
            return await Response(status_code=404)(scope, receive, send)
        return await app({**scope, "path": scope["path"].removeprefix(prefix)}, receive, send)

    return proxy


@contextmanager
def served_pages(database, prefix=""):
    app = behind_proxy(app_with_pages(database), prefix)
    server = uvicorn.Server(uvicorn.Config(app, lifespan="off", log_config=None, timeout_graceful_shutdown=1))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        root = f"http://127.0.0.1:{listener.getsockname()[1]}{prefix}"
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            yield root
        finally:
            server.should_exit = True
            thread.join()
