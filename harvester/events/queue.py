"""Follows an SQS queue. A message is deleted only once its hints are in the catalog."""

import logging
import re
import threading
from typing import Any
from urllib.parse import urlsplit

from harvester.config.settings import EventSettings
from harvester.events.intake import Intake
from harvester.events.messages import Event, UnknownMessageError, events_in, parsed
from harvester.redaction import redact
from harvester.storage import Location

log = logging.getLogger(__name__)
_LONG_POLL_SECONDS = 20
_LONGEST_PAUSE_SECONDS = 60
_REGION = re.compile(r"(?:^|\.)sqs(?:-fips)?\.([a-z]{2}(?:-[a-z]+)+-\d+)\.")


class QueueFollower:
    """`location` is the source's, whose keys or profile serve the queue too unless it has a profile."""

    def __init__(self, settings: EventSettings, location: Location, intake: Intake) -> None:
        self.settings, self.stop = settings, threading.Event()
        self.thread = threading.Thread(target=self._run, name="queue", daemon=True)
        self._options, self._intake = location.options, intake

    def _run(self) -> None:
        client, pause = None, 1
        while not self.stop.is_set():
            try:
                client = client or self._client()
                self._receive(client)
                pause = 1
            except Exception as error:  # the queue keeps its messages meanwhile
                message = redact(f"cannot follow the queue {self.settings.sqs}: {error}")
                log.error("%s", message, extra={"action": "queue_failed"})
                self.stop.wait(pause)
                client, pause = None, min(2 * pause, _LONGEST_PAUSE_SECONDS)

    def _client(self) -> Any:
        import botocore.config
        import botocore.session

        settings, address = self.settings, urlsplit(self.settings.sqs)
        own = {} if settings.profile else self._options
        session = botocore.session.Session(profile=settings.profile or own.get("profile"))
        region = _REGION.search(address.netloc)
        return session.create_client(
            "sqs",
            region_name=region[1] if region else session.get_config_variable("region") or "us-east-1",
            endpoint_url=settings.endpoint_url or f"{address.scheme}://{address.netloc}",
            aws_access_key_id=own.get("key"),
            aws_secret_access_key=own.get("secret"),
            aws_session_token=own.get("token"),
            config=botocore.config.Config(read_timeout=_LONG_POLL_SECONDS + 10, connect_timeout=10),
        )

    def _receive(self, client: Any) -> None:
        url = self.settings.sqs
        answer = client.receive_message(
            QueueUrl=url, MaxNumberOfMessages=10, WaitTimeSeconds=_LONG_POLL_SECONDS
        )
        messages, events, unreadable = answer.get("Messages", []), list[Event](), 0
        for message in messages:
            try:
                events += events_in(parsed(message["Body"]))
            except UnknownMessageError as error:
                unreadable += 1
                log.warning("dropped a message from the queue: %s", error, extra={"action": "event_refused"})
        if messages:
            self._intake.accept(events, unreadable)
            receipts = [
                {"Id": str(place), "ReceiptHandle": one["ReceiptHandle"]}
                for place, one in enumerate(messages)
            ]
            client.delete_message_batch(QueueUrl=url, Entries=receipts)
