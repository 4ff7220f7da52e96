"""stac-fastapi-pgstac on loopback. It needs an environment of its own, which TEST_PGSTAC_VENV names."""

import os
import socket
import subprocess
import time
import uuid
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import pytest
from sqlalchemy import make_url

from tests.databases import administer, postgres_url


@contextmanager
def uvicorn_serving(python, factory, environment, cwd=None):
    """Yields the root URL of one server process."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    options = ["--factory", "--host", "127.0.0.1", "--port", str(port), "--log-level", "warning"]
    with subprocess.Popen(
        [python, "-m", "uvicorn", factory, *options], env=os.environ | environment, cwd=cwd
    ) as process:
        try:
            while not _answers(root := f"http://127.0.0.1:{port}"):
                if process.poll() is not None:
                    raise RuntimeError(f"{factory} did not start")
                time.sleep(0.1)
            yield root
        finally:
            process.terminate()


def _answers(root):
    with suppress(httpx.TransportError):
        return httpx.get(f"{root}/conformance", trust_env=False).is_success
    return False


def pgstac_serving(tools, url):
    parts = make_url(url)
    settings = {
        "PGHOST": str(parts.host),
        "PGPORT": str(parts.port),
        "PGUSER": str(parts.username),
        "PGPASSWORD": "unused",
        "PGDATABASE": str(parts.database),
        "ENABLE_TRANSACTIONS_EXTENSIONS": "true",
        **{f"STAC_FASTAPI_{name}": "peer" for name in ("TITLE", "DESCRIPTION", "VERSION", "LANDING_ID")},
    }
    return uvicorn_serving(tools / "python", "stac_fastapi.pgstac.app:create_app", settings)


@pytest.fixture(scope="module")
def pgstac_server():
    if not (os.environ.get("TEST_PGSTAC_VENV") and os.environ.get("TEST_POSTGRES_URL")):
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(
            "TEST_PGSTAC_VENV or TEST_POSTGRES_URL is not set"
        )
    tools, name = Path(os.environ["TEST_PGSTAC_VENV"]) / "bin", f"pgstac_{uuid.uuid4().hex[:8]}"
    administer(f"CREATE DATABASE {name}")
    try:
        subprocess.run(
            [tools / "pypgstac", "migrate", "--dsn", postgres_url(name)], check=True, capture_output=True
        )
        with pgstac_serving(tools, postgres_url(name)) as root:
            yield root
    finally:
        administer(f"DROP DATABASE {name} WITH (FORCE)")
