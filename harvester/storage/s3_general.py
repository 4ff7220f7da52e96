"""S3 through s3fs, which takes every option and credential source."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from json import JSONDecodeError
from typing import Any

from harvester.errors import UsageError
from harvester.redaction import redact
from harvester.storage.backend import CONNECTIONS, EXPIRED_CODES, name_under, s3_error_for
from harvester.storage.location import Location
from harvester.storage.protocol import (
    Blob,
    DeniedError,
    Entry,
    NotFoundError,
    Page,
    Read,
    StorageError,
    TransientError,
    version_of,
)
from harvester.storage.ranges import object_size, range_header, wanted_bytes

NO_CREDENTIALS = "no AWS credentials were found; for a public bucket, pass --anon"
_OPERATIONS = ("ListObjectsV2", "GetObject", "HeadObject", "HeadBucket")
_REFRESH_SECONDS, _URGENT_REFRESH_SECONDS = 300, 120


def refresh_late(credentials: Any) -> None:
    """Has them refreshed in their last five minutes. botocore starts at 15, which may be their whole life."""
    if hasattr(credentials, "refresh_needed"):
        credentials._advisory_refresh_timeout = _REFRESH_SECONDS
        credentials._mandatory_refresh_timeout = _URGENT_REFRESH_SECONDS


class GeneralS3:
    """Uses the client that s3fs sets up, since s3fs itself neither pages a listing nor returns ETags."""

    def __init__(self, location: Location) -> None:
        self._location = location
        self.region: str | None = location.options.get("client_kwargs", {}).get("region_name")
        self._client: Any = None
        self._retired: list[Any] = []
        self._connecting = asyncio.Lock()
        self._common = {"Bucket": location.host}
        if location.options.get("requester_pays"):
            self._common["RequestPayer"] = "requester"

    async def list_page(self, prefix: str, token: Any) -> Page:
        resume = {"ContinuationToken": token} if token else {}
        async with self._request() as client:
            answer = await client.list_objects_v2(Prefix=prefix, Delimiter="/", **self._common, **resume)
        try:
            files = [
                _entry(name_under(prefix, found["Key"]), found["Size"], found)
                for found in answer.get("Contents", ())
                if not found["Key"].endswith("/")
            ]
            folders = [name_under(prefix, found["Prefix"])[:-1] for found in answer.get("CommonPrefixes", ())]
            if answer["IsTruncated"] and not answer["NextContinuationToken"]:
                raise KeyError("NextContinuationToken")
        except KeyError as error:
            raise StorageError("the server's answer is not a whole S3 listing") from error
        return Page(files, folders, answer["NextContinuationToken"] if answer["IsTruncated"] else None)

    async def read(self, request: Read) -> Blob:
        span = {"Range": header} if (header := range_header(request)) else {}
        async with self._request() as client:
            try:
                answer = await client.get_object(Key=request.path, **self._common, **span)
            except client.exceptions.ClientError as error:
                if error.response["ResponseMetadata"]["HTTPStatusCode"] != 416:
                    raise
                return Blob(b"", (await self.stat(request.path)).version)
            sent = answer.get("ContentRange")
            try:
                data = await wanted_bytes(answer["Body"].iter_chunks(1 << 20), request, sent)
            finally:
                answer["Body"].close()
        size = object_size(sent, answer.get("ContentLength"))
        return Blob(
            data, "" if size is None and "ETag" not in answer else _entry("", size or 0, answer).version
        )

    async def stat(self, key: str) -> Entry:
        if not key:
            raise NotFoundError("a bucket is no object")
        async with self._request() as client:
            answer = await client.head_object(Key=key, **self._common)
        return _entry(key.rpartition("/")[2], answer["ContentLength"], answer)

    async def close(self) -> None:
        for client in filter(None, (*self._retired, self._client)):
            await client.close()

    @asynccontextmanager
    async def _request(self) -> AsyncIterator[Any]:
        import aiohttp
        from botocore import exceptions, parsers

        client = None
        try:
            client = self._client or await self._connect()
            yield client
        except exceptions.ClientError as error:
            raise self._refusal(error, client) from error
        except exceptions.NoCredentialsError as error:
            self._retire(client)
            raise DeniedError(NO_CREDENTIALS) from error
        except exceptions.SSLError as error:
            raise StorageError(str(error)) from error
        except (
            exceptions.ConnectionError,
            exceptions.HTTPClientError,
            exceptions.IncompleteReadError,
            exceptions.CredentialRetrievalError,
            aiohttp.ClientError,
            ConnectionError,
        ) as error:
            raise TransientError(str(error)) from error
        except (exceptions.BotoCoreError, parsers.ResponseParserError) as error:
            raise StorageError(str(error).replace("\n", " ")[:200]) from error
        except TimeoutError:
            raise
        except (
            OSError,
            RuntimeError,
            ValueError,
        ) as error:  # botocore lets these out of its credential sources
            self._retire(client)
            raise StorageError(
                f"the request could not be made, or its credentials loaded: {error}"
            ) from error

    def _refusal(self, error: Any, client: Any) -> StorageError:
        if error.operation_name not in _OPERATIONS:  # a 404 from the token service says nothing of an object
            return StorageError(f"the credentials could not be loaded: {error}")
        status = error.response["ResponseMetadata"]["HTTPStatusCode"]
        code = error.response.get("Error", {}).get("Code") or ""
        has_body = error.operation_name != "HeadObject"
        # With no body to name it, an expired token is a bare 400.
        if status == 400 and not has_body and not self._location.options.get("anon"):
            code = "ExpiredToken"
        if code in EXPIRED_CODES:
            self._retire(client)
        return s3_error_for(status, code, has_body=has_body)

    def _note_region(self, response_dict: dict[str, Any] | None, **_: Any) -> None:
        """Sees every answer, with the redirects that botocore follows unasked."""
        if response_dict:
            self.region = response_dict["headers"].get("x-amz-bucket-region", self.region)

    def _retire(self, client: Any) -> None:
        """The next request looks the credentials up anew. Requests in flight keep the old client."""
        if client is not None and client is self._client:
            self._retired.append(client)
            self._client = None

    async def _connect(self) -> Any:
        from s3fs import S3FileSystem

        async with self._connecting:
            if self._client is None:
                options = dict(self._location.options)
                options["config_kwargs"] = {
                    "max_pool_connections": CONNECTIONS,
                    "connect_timeout": self._location.request_timeout,
                    "read_timeout": self._location.request_timeout,
                    **options.get("config_kwargs", {}),
                    "retries": {"total_max_attempts": 1},
                }
                try:
                    files = S3FileSystem(asynchronous=True, skip_instance_cache=True, **options)
                    self._client = await files.set_session()
                except (JSONDecodeError, OSError) as error:
                    raise StorageError(f"the credentials could not be loaded: {error}") from error
                except (TypeError, ValueError) as error:
                    raise UsageError(redact(f"s3fs refuses the storage options: {error}")) from error
                refresh_late(self._client._get_credentials())
                self._client.meta.events.register("response-received.s3", self._note_region)
            return self._client


def _entry(name: str, size: int, fields: dict[str, Any]) -> Entry:
    modified = fields.get("LastModified")
    modified = modified and modified.replace(microsecond=0)
    return Entry(name, size, version_of(fields.get("ETag"), size, modified), modified)
