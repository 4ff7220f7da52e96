"""The webhook in each sender's form, and a real queue behind a real bucket notification."""

import base64
import json
from contextlib import closing

import boto3
import httpx
import pytest
from fastapi.testclient import TestClient

from harvester.api.app import create_app
from harvester.catalog import hints
from harvester.catalog.database import Database
from harvester.config import Settings
from harvester.crawl.sources import choose_sources
from harvester.events.intake import Intake
from harvester.events.webhook import add_webhook
from tests.cli.running import daemon, eventually, logged
from tests.cubes import cube, save
from tests.events.watching import TOKEN, record

BEARER = {"Authorization": f"Bearer {TOKEN}"}
GOOGLE_OBJECT = {"kind": "storage#object", "bucket": "bucket", "name": "a b.nc"}
BLOB = {
    "subject": "/blobServices/default/containers/bucket/blobs/a b.nc",
    "data": {"url": "http://127.0.0.1:9/"},
}
MESSAGES = {
    "S3": ("s3", {"Records": [record("a+b.nc")]}),
    "SNS": ("s3", {"Type": "Notification", "Message": json.dumps({"Records": [record("a%20b.nc")]})}),
    "EventBridge": ("s3", {"detail": record("a b.nc")["s3"]}),
    "Pub/Sub": ("gs", {"message": {"attributes": {"bucketId": "bucket", "objectId": "a b.nc"}}}),
    "Pub/Sub's data": (
        "gs",
        {"message": {"data": base64.b64encode(json.dumps(GOOGLE_OBJECT).encode()).decode()}},
    ),
    "Event Grid": ("az", [BLOB | {"eventType": "Microsoft.Storage.BlobCreated"}]),
    "CloudEvents": ("az", BLOB | {"type": "Microsoft.Storage.BlobDeleted"}),
    "a pipeline": ("s3", {"urls": ["s3://bucket/a b.nc", "http://127.0.0.1:9/a.nc", "s3://bucket/../a.nc"]}),
}


@pytest.fixture
def catalog(tmp_path):
    with closing(Database(f"sqlite:///{tmp_path}/harvester.db")) as database:
        database.migrate()
        yield database


@pytest.fixture
def client(catalog):
    settings = Settings(
        sources=[{"id": scheme, "url": f"{scheme}://bucket"} for scheme in ("s3", "gs", "az")]
    )
    app = create_app(settings, catalog)
    add_webhook(app, TOKEN, Intake(catalog, choose_sources([], settings, {})))
    return TestClient(app)


@pytest.mark.parametrize("sender", MESSAGES)
def test_each_senders_message_names_its_object(client, catalog, sender):
    source, message = MESSAGES[sender]
    assert client.post("/events", json=message, headers=BEARER).status_code == 202
    with catalog.read() as connection:
        assert [hint.path for hint in hints.due(connection, source, 10)] == ["a b.nc"]


def test_event_grids_handshake_with_the_token_in_the_query(client):
    asked = [
        {"eventType": "Microsoft.EventGrid.SubscriptionValidationEvent", "data": {"validationCode": "c0de"}}
    ]
    assert client.post(f"/events?token={TOKEN}", json=asked).json() == {"validationResponse": "c0de"}


@pytest.mark.parametrize(
    ("headers", "body", "status"),
    [
        ({}, b"{}", 401),
        ({"Authorization": "Bearer wrong"}, b"x" * 2_000_000, 401),
        (BEARER, b"{", 400),
        (BEARER, b'{"urls": [1]}', 400),
        (BEARER, b"[" * 5000, 400),
        (BEARER, b'{"Type": "SubscriptionConfirmation", "SubscribeURL": "http://127.0.0.1:9/"}', 400),
        (BEARER, b" " * 1_000_001, 413),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_requests(client, headers, body, status):
    response = client.post("/events", content=body, headers=headers)
    assert (response.status_code, bool(response.json()["description"])) == (status, True)


def paths_in(process):
    return sorted(
        item["properties"]["harvester:path"]
        for item in httpx.get(f"{process.root}/search").json()["features"]
    )


def test_a_daemon_follows_a_buckets_notifications_through_sns_and_sqs(bucket, tmp_path):
    sqs, sns = (boto3.client(name, endpoint_url=bucket.endpoint) for name in ("sqs", "sns"))
    queue, topic = (
        sqs.create_queue(QueueName=bucket.name)["QueueUrl"],
        sns.create_topic(Name=bucket.name)["TopicArn"],
    )
    arn = sqs.get_queue_attributes(QueueUrl=queue, AttributeNames=["QueueArn"])["Attributes"]["QueueArn"]
    sns.subscribe(TopicArn=topic, Protocol="sqs", Endpoint=arn)
    notifications = {
        "TopicConfigurations": [{"TopicArn": topic, "Events": ["s3:ObjectCreated:*"]}],
        "QueueConfigurations": [{"QueueArn": arn, "Events": ["s3:ObjectRemoved:*"]}],
    }
    bucket.client.put_bucket_notification_configuration(
        Bucket=bucket.name, NotificationConfiguration=notifications
    )
    sqs.send_message(QueueUrl=queue, MessageBody="not an event")
    (tmp_path / "harvester.toml").write_text(
        f'''[[sources]]
        id = "live"
        url = "{bucket.url}"
        every = "1d"
        endpoint_url = "{bucket.endpoint}"
        events = {{ sqs = "{queue}", endpoint_url = "{bucket.endpoint}" }}'''
    )
    with daemon("run", cwd=tmp_path) as process:
        eventually(lambda: logged(process, "crawl_ended"))
        bucket.upload(save(cube(), tmp_path / "a.nc"), "new/a b.nc")
        bucket.upload(save(cube(), tmp_path / "b.zarr"), "new/b.zarr")
        eventually(lambda: paths_in(process) == ["new/a b.nc", "new/b.zarr"])
        bucket.client.delete_object(Bucket=bucket.name, Key="new/a b.nc")
        eventually(lambda: paths_in(process) == ["new/b.zarr"])
        metrics = httpx.get(f"{process.root}/metrics").text
        assert 'harvester_events_refused_total{cause="unreadable"} 1.0' in metrics
        assert 'harvester_event_delay_seconds_count{source="live"}' in metrics
        assert httpx.get(f"{process.root}/ui/data/status").json()["sources"][0]["events"]["received"] > 3
        assert httpx.post(f"{process.root}/events", json={}).status_code == 404
        assert len(logged(process, "crawl_ended")) == 1


def test_an_acknowledged_event_survives_a_kill(s3, tmp_path):
    arguments = "run", s3.url, "--anon", "--endpoint-url", s3.endpoint, "--every", "1d"
    with daemon(*arguments, cwd=tmp_path, HARVESTER_EVENTS_TOKEN=TOKEN) as process:
        eventually(lambda: logged(process, "crawl_ended"))
        save(cube(), s3.folder / "a.nc")
        s3.fault = lambda request: "hang"
        answer = httpx.post(f"{process.root}/events?token={TOKEN}", json={"urls": [f"{s3.url}/a.nc"]})
        assert answer.status_code == 202
        eventually(lambda: any("a.nc" in request.key for request in s3.requests))
    s3.fault = lambda request: None
    with daemon(*arguments, cwd=tmp_path, HARVESTER_EVENTS_TOKEN=TOKEN) as process:
        eventually(lambda: paths_in(process) == ["a.nc"])
        assert not logged(process, "crawl_ended") and TOKEN not in process.log.read_text()
