"""An S3 server and a web server over a dictionary, so that they can hold keys that no folder can."""

import hashlib
import hmac
import re
import socket
import struct
import threading
from html import escape
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qsl, quote, quote_plus, unquote

MODIFIED = "Wed, 01 Jan 2025 12:00:00 GMT"
HTML = {"Content-Type": "text/html"}


class Request(NamedTuple):
    operation: str  # list, get or head
    key: str  # of a listing, its prefix
    query: dict
    headers: dict


class Answer(NamedTuple):
    status: int
    body: bytes = b""
    headers: dict | None = None  # a Content-Length of None leaves the length unsaid


def s3_error(status, code, headers=None):
    return Answer(status, f"<Error><Code>{code}</Code><Message>No.</Message></Error>".encode(), headers)


class Server(ThreadingHTTPServer):
    """`fault` takes each request, and may give an Answer, "reset", "hang" or "cut" (half of the body)."""

    daemon_threads = True
    request_queue_size = 256

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.endpoint = f"http://127.0.0.1:{self.server_address[1]}"
        self.objects, self.requests = {}, []
        self.fault = lambda request: None
        self.honours_ranges, self.object_headers = True, {}
        self.closing = threading.Event()
        threading.Thread(target=self.serve_forever, args=(0.002,), daemon=True).start()

    def close(self):
        self.closing.set()
        self.shutdown()
        self.server_close()

    def handle_error(self, request, client_address):
        """Clients drop connections that they have no more use for."""

    def fail_next(self, *faults):
        waiting = list(faults)
        self.fault = lambda request: waiting.pop(0) if waiting else None

    def children(self, prefix):
        rests = [key[len(prefix) :] for key in self.objects if key.startswith(prefix)]
        return sorted({"".join(rest.partition("/")[:2]) for rest in rests})

    def etag(self, key):
        return f'"{hashlib.md5(self.objects[key]).hexdigest()}"'

    def content(self, request, unsatisfiable):
        data = self.objects[request.key]
        headers = {"ETag": self.etag(request.key), "Last-Modified": MODIFIED} | self.object_headers
        span = re.fullmatch(r"bytes=(\d*)-(\d*)", request.headers.get("range", ""))
        # A range that makes no sense is ignored, as HTTP allows and S3 does.
        if not span or not self.honours_ranges or (span[1] and span[2] and int(span[2]) < int(span[1])):
            return Answer(200, data, headers)
        start = int(span[1]) if span[1] else max(0, len(data) - int(span[2]))
        end = min(len(data), int(span[2]) + 1) if span[1] and span[2] else len(data)
        if start >= len(data):
            return unsatisfiable
        return Answer(
            206, data[start:end], {"Content-Range": f"bytes {start}-{end - 1}/{len(data)}"} | headers
        )


class S3Server(Server):
    """Serves `s3://bucket`. Where `accounts` maps keys to a secret and a token, it checks signatures."""

    def __init__(self):
        super().__init__()
        self.page_size, self.encodes_names, self.empty_pages = 1000, True, 0
        self.region, self.accounts, self.expired = "us-east-1", {}, set()

    def parse(self, method, path, query, headers):
        key = path[1:].partition("/")[2]
        operation = "head" if method == "HEAD" else "get" if key else "list"
        return Request(operation, key or query.get("prefix", ""), query, headers)

    def answer(self, request, method, path):
        if refusal := self.accounts and self.refusal(request, method, path):
            return refusal
        if path[1:].partition("/")[0] != "bucket":
            return s3_error(404, "NoSuchBucket")
        if request.operation == "list":
            return self.listing(request.key, request.query.get("continuation-token", "0+/="))
        if request.key not in self.objects:
            return s3_error(404, "NoSuchKey")
        return self.content(request, s3_error(416, "InvalidRange"))

    def listing(self, prefix, token):
        """The first `empty_pages` pages hold nothing, as where a bucket has many delete markers."""
        number, names = int(token.removesuffix("+/=")), self.children(prefix)
        end = max(0, number + 1 - self.empty_pages) * self.page_size
        parts = ["<EncodingType>url</EncodingType>"] * self.encodes_names
        for name in names[max(0, end - self.page_size) : end]:
            key = prefix + name
            shown = quote_plus(key, safe="/") if self.encodes_names else escape(key)
            if name.endswith("/"):
                parts.append(f"<CommonPrefixes><Prefix>{shown}</Prefix></CommonPrefixes>")
            else:
                etag = "" if "ETag" in self.object_headers else f"<ETag>{escape(self.etag(key))}</ETag>"
                parts.append(
                    f"<Contents><Key>{shown}</Key><Size>{len(self.objects[key])}</Size>{etag}"
                    "<LastModified>2025-01-01T12:00:00.250Z</LastModified></Contents>"
                )
        page = listing_page("".join(parts), f"{number + 1}+/=" if end < len(names) else None)
        return page._replace(headers={"x-amz-bucket-region": self.region})

    def refusal(self, request, method, path):
        """Signature Version 4, worked out from the decoded request and without any client's code."""
        pattern = r"Credential=(\w+)/(\S+?), ?SignedHeaders=(\S+?), ?Signature=(\w+)"
        if not (found := re.search(pattern, request.headers.get("authorization", ""))):
            return s3_error(403, "AccessDenied")
        key, scope, signed, signature = found.groups()
        if key not in self.accounts:
            return s3_error(403, "InvalidAccessKeyId")
        if key in self.expired:
            return s3_error(400, "ExpiredToken")
        if scope.split("/")[1] != self.region:
            return s3_error(301, "PermanentRedirect", {"x-amz-bucket-region": self.region})
        secret, token = self.accounts[key]
        if request.headers.get("x-amz-security-token") != token:
            return s3_error(400, "InvalidToken")
        canonical = [
            method,
            quote(path),
            "&".join(f"{name}={quote(value, safe='')}" for name, value in sorted(request.query.items())),
            "".join(f"{name}:{request.headers[name]}\n" for name in signed.split(";")),
            signed,
            request.headers["x-amz-content-sha256"],
        ]
        digest = hashlib.sha256("\n".join(canonical).encode()).hexdigest()
        expected = f"AWS4{secret}".encode()
        for part in (
            *scope.split("/"),
            f"AWS4-HMAC-SHA256\n{request.headers['x-amz-date']}\n{scope}\n{digest}",
        ):
            expected = hmac.digest(expected, part.encode(), "sha256")
        return None if expected.hex() == signature else s3_error(403, "SignatureDoesNotMatch")


def listing_page(content, token):
    more = f"<IsTruncated>true</IsTruncated><NextContinuationToken>{token}</NextContinuationToken>"
    body = (
        '<ListBucketResult xmlns="http://s3.amazonaws.com/doc/2006-03-01/">'
        f"{more if token else '<IsTruncated>false</IsTruncated>'}{content}</ListBucketResult>"
    )
    return Answer(200, body.encode())


class WebSite(Server):
    """As nginx does, it leaves names with a leading dot out of its index pages."""

    def __init__(self):
        super().__init__()
        self.has_indexes = True

    def parse(self, method, path, query, headers):
        return Request("list" if path.endswith("/") else "get", path[1:], query, headers)

    def answer(self, request, method, path):
        if request.operation == "list" and (names := self.children(request.key)):
            if not self.has_indexes:
                return Answer(403, b"<h1>Forbidden</h1>", HTML)
            links = [f'<a href="{quote(name)}">x</a>' for name in names if name and name[0] != "."]
            page = f'<title>Index of {escape(path)}</title><a href="../">up</a>{"".join(links)}'
            return Answer(200, page.encode(), HTML)
        if request.key not in self.objects:
            return Answer(404, b"<h1>Not Found</h1>", HTML)
        size = {"Content-Range": f"bytes */{len(self.objects[request.key])}"}
        return self.content(request, Answer(416, b"<h1>Range Not Satisfiable</h1>", HTML | size))


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def log_message(self, *arguments):
        pass

    def do_GET(self):
        path, _, query = self.path.partition("?")
        path, server = unquote(path), self.server
        headers = {name.lower(): value for name, value in self.headers.items()}
        request = server.parse(self.command, path, dict(parse_qsl(query, keep_blank_values=True)), headers)
        server.requests.append(request)
        fault = server.fault(request)
        if fault in ("reset", "hang"):
            server.closing.wait(60 if fault == "hang" else 0)
            self.connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            self.close_connection = True
            return
        answer = fault if isinstance(fault, Answer) else server.answer(request, self.command, path)
        sent = {"Content-Length": len(answer.body)} | (answer.headers or {})
        if fault == "cut" or sent["Content-Length"] is None:
            sent["Connection"] = "close"
        self.send_response(answer.status)
        for name, value in sent.items():
            if value is not None:
                self.send_header(name, value)
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(answer.body[: len(answer.body) // 2] if fault == "cut" else answer.body)

    do_HEAD = do_GET
