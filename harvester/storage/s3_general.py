"""S3 through s3fs, which takes every option and credential source."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from harvester.errors import UsageError
from harvester.storage.backend import CONNECTIONS, EXPIRED_CODES, collect, error_for, range_header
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

NO_CREDENTIALS = "no AWS credentials were found; for a public bucket, pass --anon"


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
        headers = answer["ResponseMetadata"]["HTTPHeaders"]
        self.region = headers.get("x-amz-bucket-region", self.region)
        if "IsTruncated" not in answer or (answer["IsTruncated"] and not answer.get("NextContinuationToken")):
            raise StorageError("the server's answer is not a whole S3 listing")
        files = [
            _entry(found["Key"][len(prefix) :], found["Size"], found)
            for found in answer.get("Contents", ())
            if not found["Key"].endswith("/")
        ]
        folders = [found["Prefix"][len(prefix) : -1] for found in answer.get("CommonPrefixes", ())]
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
            try:
                data = await collect(answer["Body"].iter_chunks(1 << 20), request.limit)
            finally:
                answer["Body"].close()
        size = int(answer.get("ContentRange", "").rpartition("/")[2] or answer.get("ContentLength", 0))
        return Blob(data, _entry("", size, answer).version)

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
            code = error.response.get("Error", {}).get("Code", "")
            # The answer to a HEAD has no body, so there an expired token is a bare 400.
            if code in EXPIRED_CODES or code == "400":
                self._retire(client)
                code = "ExpiredToken"
            raise error_for(error.response["ResponseMetadata"]["HTTPStatusCode"], code) from error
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
                except (TypeError, ValueError) as error:
                    raise UsageError(f"s3fs refuses the storage options: {error}") from error
            return self._client


def _entry(name: str, size: int, fields: dict[str, Any]) -> Entry:
    modified = fields.get("LastModified")
    modified = modified and modified.replace(microsecond=0)
    return Entry(name, size, version_of(fields.get("ETag"), size, modified), modified)
