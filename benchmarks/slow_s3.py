"""Serves each folder under a root as an S3 bucket, with every answer delayed: slow_s3.py ROOT MILLISECONDS

It shares the processor with what is measured, so it keeps what it has listed until a folder changes.
`/-/counts` gives the requests and bytes since it was last asked, and `/-/forget` drops those listings.
"""

import asyncio
import hashlib
import json
import os
import sys
import time
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator
from email.utils import formatdate
from itertools import islice
from urllib.parse import parse_qsl, quote, unquote

import uvloop

_BYTES_A_SECOND = 90e6
_DIGESTED = 4096
"""Objects up to this size get the MD5 of their bytes as an ETag, as on S3. Others get their size and time."""

Answer = tuple[int, dict[str, object], bytes]
Listed = tuple[str, str]
"""A key and its XML. A folder's key ends in a slash."""


class Buckets:
    def __init__(self, root: str) -> None:
        self.root, self.counts = root, Counter[str]()
        self._folders: dict[str, tuple[int, list[Listed]]] = {}
        self._tags: dict[tuple[int, int], str] = {}

    def answer(self, method: str, target: str, byte_range: str) -> Answer:
        path, _, query = target.partition("?")
        bucket, _, key = unquote(path)[1:].partition("/")
        if bucket == "-":
            counts, self.counts = self.counts, Counter() if key == "counts" else self.counts
            self._folders = {} if key == "forget" else self._folders
            return 200, {}, json.dumps(counts).encode()
        self.counts["requests"] += 1
        if not key:
            return 200, {}, self._listing(bucket, dict(parse_qsl(query))) if method == "GET" else b""
        try:
            return self._object(f"{self.root}/{bucket}/{key}", method, byte_range)
        except OSError:
            return 404, {}, b"<Error><Code>NoSuchKey</Code></Error>" * (method == "GET")

    def _object(self, path: str, method: str, byte_range: str) -> Answer:
        with open(path, "rb", buffering=0) as file:
            status = os.fstat(file.fileno())
            size, start, end = status.st_size, 0, status.st_size
            headers: dict[str, object] = {"ETag": self._tag(path, status)}
            headers["Last-Modified"] = formatdate(status.st_mtime, usegmt=True)
            if method == "HEAD":
                return 200, headers | {"Content-Length": size}, b""
            if byte_range:
                first, last = byte_range.removeprefix("bytes=").split("-")
                start = int(first) if first else max(0, size - int(last))
                end = min(size, int(last) + 1) if first and last else size
                if start >= size:
                    return 416, {}, b"<Error><Code>InvalidRange</Code></Error>"
                headers["Content-Range"] = f"bytes {start}-{end - 1}/{size}"
            self.counts["bytes"] += end - start
            return 206 if byte_range else 200, headers, os.pread(file.fileno(), end - start, start)

    def _tag(self, path: str, status: os.stat_result) -> str:
        if status.st_size > _DIGESTED:
            return f'"{status.st_size:x}-{status.st_mtime_ns:x}"'
        if (identity := (status.st_ino, status.st_mtime_ns)) not in self._tags:
            with open(path, "rb") as file:
                self._tags[identity] = f'"{hashlib.md5(file.read()).hexdigest()}"'
        return self._tags[identity]

    def _listing(self, bucket: str, query: dict[str, str]) -> bytes:
        prefix, most = query.get("prefix", ""), min(1000, int(query.get("max-keys", 1000)))
        after = query.get("continuation-token") or query.get("start-after", "")
        keys = self._keys(bucket, "".join(prefix.rpartition("/")[:2]), after, deep="delimiter" not in query)
        page = list(islice((one for one in keys if one[0].startswith(prefix)), most + 1))
        is_cut, page = len(page) > most, page[:most]
        token = f"<NextContinuationToken>{page[-1][0]}</NextContinuationToken>" if is_cut else ""
        return (
            '<ListBucketResult xmlns="http://s3.amazonaws.com/doc/2006-03-01/"><EncodingType>url</EncodingType>'
            f"<KeyCount>{len(page)}</KeyCount><IsTruncated>{str(is_cut).lower()}</IsTruncated>{token}"
            f"{''.join(xml for _, xml in page)}</ListBucketResult>"
        ).encode()

    def _keys(self, bucket: str, folder: str, after: str, *, deep: bool) -> Iterator[Listed]:
        members = self._members(bucket, folder)
        for key, xml in members[max(0, bisect_right(members, (after,)) - 1) :]:
            if deep and key.endswith("/"):
                yield from self._keys(bucket, key, after, deep=True)
            elif key > after:
                yield key, xml

    def _members(self, bucket: str, folder: str) -> list[Listed]:
        path = f"{self.root}/{bucket}/{folder}"
        try:
            changed = os.stat(path).st_mtime_ns
        except OSError:
            return []
        if self._folders.get(path, (None,))[0] != changed:
            self._folders[path] = changed, sorted(self._listed(folder, entry) for entry in os.scandir(path))
        return self._folders[path][1]

    def _listed(self, folder: str, entry: os.DirEntry[str]) -> Listed:
        key = folder + entry.name
        if entry.is_dir():
            return f"{key}/", f"<CommonPrefixes><Prefix>{quote(key)}/</Prefix></CommonPrefixes>"
        status = entry.stat()
        modified = time.strftime("%Y-%m-%dT%H:%M:%S.000Z", time.gmtime(status.st_mtime))
        return key, (
            f"<Contents><Key>{quote(key)}</Key><Size>{status.st_size}</Size>"
            f"<ETag>{self._tag(entry.path, status)}</ETag><LastModified>{modified}</LastModified></Contents>"
        )


class Connection(asyncio.Protocol):
    """Its requests have no bodies, and a client waits for each answer."""

    def __init__(self, buckets: Buckets, delay: float) -> None:
        self._buckets, self._delay, self._received = buckets, delay, b""

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = transport

    def data_received(self, data: bytes) -> None:
        self._received += data
        if not self._received.endswith(b"\r\n\r\n"):
            return
        request, self._received = self._received.decode(), b""
        method, target, _ = request.split(" ", 2)
        byte_range = request.lower().partition("\r\nrange:")[2].partition("\r")[0].strip()
        status, headers, body = self._buckets.answer(method, target, byte_range)
        lines = "".join(
            f"{name}: {value}\r\n" for name, value in ({"Content-Length": len(body)} | headers).items()
        )
        head = f"HTTP/1.1 {status} Answer\r\n{lines}\r\n".encode()
        asyncio.get_running_loop().call_later(
            self._delay + len(body) / _BYTES_A_SECOND, self._send, head, body
        )

    def _send(self, head: bytes, body: bytes) -> None:
        if not self._transport.is_closing():
            self._transport.writelines([head, body])


async def serve(root: str, delay: float) -> None:
    buckets, loop = Buckets(root), asyncio.get_running_loop()
    server = await loop.create_server(lambda: Connection(buckets, delay), "127.0.0.1", 0, backlog=4096)
    print(f"http://127.0.0.1:{server.sockets[0].getsockname()[1]}", flush=True)
    await server.serve_forever()


if __name__ == "__main__":
    uvloop.run(serve(sys.argv[1], float(sys.argv[2]) / 1000))
