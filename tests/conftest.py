import os
import uuid
from contextlib import closing
from itertools import count

import boto3
import pytest
from hypothesis import HealthCheck, settings
from moto.server import ThreadedMotoServer

from harvester import redaction
from tests.cubes import item_of, write_netcdf, write_zarr
from tests.folder_s3 import FolderS3

pytest_plugins = ["tests.databases"]

for name in [name for name in os.environ if name.startswith(("AWS_", "HARVESTER_"))]:
    del os.environ[name]
os.environ.update(
    AWS_ACCESS_KEY_ID="testing",
    AWS_SECRET_ACCESS_KEY="testing",
    AWS_DEFAULT_REGION="us-east-1",
    AWS_EC2_METADATA_DISABLED="true",
    AWS_CONFIG_FILE=os.devnull,
    AWS_SHARED_CREDENTIALS_FILE=os.devnull,
    # Whatever forgets its endpoint meets a closed loopback port, never AWS.
    AWS_ENDPOINT_URL="http://127.0.0.1:9",
)

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def forget_secrets(monkeypatch):
    """A process remembers them for good, so one test's would be masked in another's messages."""
    monkeypatch.setattr(redaction, "_secrets", set())


@pytest.fixture(scope="session")
def moto_endpoint():
    server = ThreadedMotoServer(ip_address="127.0.0.1", port=0, verbose=False)
    server.start()
    yield "http://{}:{}".format(*server.get_host_and_port())
    server.stop()


class Bucket:
    """A new, publicly readable bucket on the moto server."""

    def __init__(self, endpoint):
        self.endpoint, self.name = endpoint, f"bucket-{uuid.uuid4().hex[:12]}"
        self.url = f"s3://{self.name}"
        self.client = boto3.client("s3", endpoint_url=endpoint)
        self.client.create_bucket(Bucket=self.name, ACL="public-read")

    def put(self, key, body):
        self.client.put_object(Bucket=self.name, Key=key, Body=body, ACL="public-read")

    def upload(self, path, key):
        """Copy a file, or a folder with all that it holds."""
        for file in path.rglob("*") if path.is_dir() else [path]:
            if file.is_file():
                self.put(f"{key}/{file.relative_to(path)}" if path.is_dir() else key, file.read_bytes())


@pytest.fixture
def bucket(moto_endpoint):
    return Bucket(moto_endpoint)


@pytest.fixture
def s3(tmp_path):
    """A bucket that is a folder, for tests that count requests or inject faults."""
    with closing(FolderS3(tmp_path / "bucket")) as server:
        yield server


@pytest.fixture
def netcdf(tmp_path):
    """Writes the variables as a NetCDF-4 file, and describes it."""
    paths = (tmp_path / f"{number}.nc" for number in count())
    return lambda variables, attrs=None, **recipe: item_of(
        write_netcdf(next(paths), variables, attrs), **recipe
    )


@pytest.fixture
def store(tmp_path):
    """Writes the variables as a Zarr store, and describes it."""
    paths = (tmp_path / f"{number}.zarr" for number in count())
    return lambda *content, **options: item_of(write_zarr(next(paths), *content, **options))
