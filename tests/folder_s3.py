"""A small read-only S3 server over a folder, which records requests and misbehaves on demand."""

import hashlib
import socket
import struct
import threading
from datetime import UTC, datetime
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qsl, quote, unquote, urlsplit


class Request(NamedTuple):
    operation: str  # list, get or head
    key: str  # of a listing, its prefix
    headers: dict


class FolderS3(ThreadingHTTPServer):
    """`fault` takes each request and may answer "reset", "hang", or a status and an S3 error code."""

    daemon_threads = True
    request_queue_size = 512

    def __init__(self, folder):
        super().__init__(("127.0.0.1", 0), _Handler)
        folder.mkdir(exist_ok=True)
        self.folder, self.url = folder, "s3://bucket"
        self.endpoint = f"http://127.0.0.1:{self.server_address[1]}"
        self.options = {"anon": True, "endpoint_url": self.endpoint}
        self.requests, self.bytes_sent, self.page_size = [], 0, 1000
        self.fault = lambda request: None
        self.content_etags = False
        self.closing = threading.Event()
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def close(self):
        self.closing.set()
        self.shutdown()
        self.server_close()

    def handle_error(self, request, client_address):
        """Clients that time out or are killed drop their connections."""


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def log_message(self, *arguments):
        pass

    def do_GET(self):
        url = urlsplit(self.path)
        query = dict(parse_qsl(url.query))
        bucket, _, key = unquote(url.path)[1:].partition("/")
        operation = "head" if self.command == "HEAD" else "get" if key else "list"
        headers = {name.lower(): value for name, value in self.headers.items()}
        request = Request(operation, key or query.get("prefix", ""), headers)
        self.server.requests.append(request)
        fault = self.server.fault(request)
        if fault in ("reset", "hang"):
            self.server.closing.wait(60 if fault == "hang" else 0)
            self.connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            self.close_connection = True
        elif fault or bucket != "bucket":
            self.fail(*(fault or (404, "NoSuchBucket")))
        elif operation == "list" and "delimiter" not in query and "start-after" in query:
            self.list_keys(request.key, query["start-after"], int(query["max-keys"]))
        elif operation == "list":
            self.list(request.key, query.get("continuation-token", ""))
        else:
            self.serve(self.server.folder / key)

    do_HEAD = do_GET

    def list(self, prefix, after):
        folder = self.server.folder / prefix
        children = sorted(folder.iterdir()) if folder.is_dir() else []
        names = sorted(child.name + "/" * child.is_dir() for child in children)
        self.send_listing(prefix, [name for name in names if name > after], self.server.page_size)

    def list_keys(self, prefix, after, most):
        root = self.server.folder
        files = (path for path in (root / prefix.rpartition("/")[0]).rglob("*") if path.is_file())
        keys = sorted(path.relative_to(root).as_posix() for path in files)
        self.send_listing("", [key for key in keys if key.startswith(prefix) and key > after], most)

    def send_listing(self, prefix, remaining, most):
        folder, page, parts = self.server.folder / prefix, remaining[:most], []
        for name in page:
            key = quote(prefix + name)
            if name.endswith("/"):
                parts.append(f"<CommonPrefixes><Prefix>{key}</Prefix></CommonPrefixes>")
            else:
                status = (folder / name).stat()
                modified = datetime.fromtimestamp(int(status.st_mtime), UTC)
                etag = self.etag(folder / name, status)
                parts.append(
                    f"<Contents><Key>{key}</Key><Size>{status.st_size}</Size><ETag>{etag}</ETag>"
                    f"<LastModified>{modified:%Y-%m-%dT%H:%M:%S}.000Z</LastModified></Contents>"
                )
        more = len(remaining) > len(page)
        token = f"<NextContinuationToken>{page[-1]}</NextContinuationToken>" if more else ""
        body = (
            '<ListBucketResult xmlns="http://s3.amazonaws.com/doc/2006-03-01/">'
            f"<EncodingType>url</EncodingType><IsTruncated>{str(more).lower()}</IsTruncated>"
            f"{token}{''.join(parts)}</ListBucketResult>"
        )
        self.answer(200, body.encode())

    def serve(self, path):
        if not path.is_file():
            return self.fail(404, "NoSuchKey")
        with path.open("rb") as file:
            status, data = path.stat(), file.read()
        headers = {"ETag": self.etag(path, status), "Last-Modified": formatdate(status.st_mtime, usegmt=True)}
        if "Range" not in self.headers:
            return self.answer(200, data, headers)
        first, _, last = self.headers["Range"].removeprefix("bytes=").partition("-")
        start = int(first) if first else max(0, len(data) - int(last))
        end = min(len(data), int(last) + 1) if first and last else len(data)
        if start >= len(data):
            return self.fail(416, "InvalidRange")
        span = {"Content-Range": f"bytes {start}-{end - 1}/{len(data)}"}
        return self.answer(206, data[start:end], headers | span)

    def etag(self, path, status):
        if self.server.content_etags:
            return f'"{hashlib.md5(path.read_bytes()).hexdigest()}"'
        return f'"{status.st_mtime_ns:x}-{status.st_size:x}"'

    def fail(self, status, code):
        self.answer(status, f"<Error><Code>{code}</Code><Message>{code}</Message></Error>".encode())

    def answer(self, status, body, headers=()):
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **dict(headers)}.items():
            self.send_header(name, value)
        self.end_headers()
        if self.command != "HEAD":
            self.server.bytes_sent += len(body)
            self.wfile.write(body)
