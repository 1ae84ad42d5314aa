"""A small and fast S3 server on loopback, which keeps its objects in memory and can be made slow.

    with S3Server(delay=0.03) as server:  # in a thread
        lsgo_cluster.run(spec, out=server.uri("results"))  # with ENVIRONMENT in os.environ

    python tests/cluster/s3_server.py [--delay SECONDS] [--port N]  # prints a URI, and serves until killed

It knows what PyArrow asks for. Every bucket exists, and neither signatures nor checksums are checked.
"""

import argparse
import asyncio
import sys
import threading
import time
import uuid
from bisect import bisect_left, insort
from collections import Counter
from contextlib import suppress
from email.utils import formatdate
from http import HTTPStatus
from typing import NamedTuple
from urllib.parse import parse_qsl, unquote
from xml.etree import ElementTree
from xml.sax.saxutils import escape

# With these, a client looks for neither keys nor a region anywhere else.
ENVIRONMENT = {
    "AWS_EC2_METADATA_DISABLED": "true",
    "AWS_ACCESS_KEY_ID": "key",
    "AWS_SECRET_ACCESS_KEY": "secret",
    "AWS_DEFAULT_REGION": "us-east-1",
}
PAGE = 1000  # keys in one listing, at most
LAST_CHARACTER = "\U0010ffff"


class Object(NamedTuple):
    content: bytes
    modified: float  # as from time.time()


class Reply(NamedTuple):
    status: int = 200
    body: bytes = b""
    headers: tuple[str, ...] = ()


class S3Server:
    """`delay` is the seconds between a request's effect and its reply. It may be changed at any time."""

    def __init__(self, delay=0.0, port=0):
        self.delay, self.port = delay, port
        self.objects = {}  # by "bucket/key". Add to them with `put`.
        self.requests = Counter()  # by HTTP method, but for "LIST"
        self._paths = []  # of the objects, sorted
        self._uploads = {}

    def __enter__(self):
        listening = threading.Event()
        self._thread = threading.Thread(target=asyncio.run, args=[self._serve(listening)], daemon=True)
        self._thread.start()
        assert listening.wait(60), "the S3 server did not start"
        return self

    def __exit__(self, *error):
        self._loop.call_soon_threadsafe(self._closed.set)
        self._thread.join()

    @property
    def endpoint(self):
        return f"127.0.0.1:{self.port}"

    def uri(self, folder, bucket="bucket"):
        return f"s3://{bucket}/{folder}?endpoint_override={self.endpoint}&scheme=http&region=us-east-1"

    def put(self, path, content):
        if path not in self.objects:
            insort(self._paths, path)
        self.objects[path] = Object(content, time.time())

    def delete(self, path):
        if self.objects.pop(path, None):
            del self._paths[bisect_left(self._paths, path)]

    async def _serve(self, listening):
        self._loop, self._closed = asyncio.get_running_loop(), asyncio.Event()
        server = await asyncio.start_server(self._talk, "127.0.0.1", self.port, backlog=4096, limit=2**20)
        self.port = server.sockets[0].getsockname()[1]
        listening.set()
        await self._closed.wait()
        server.close()

    async def _talk(self, reader, writer):
        with suppress(asyncio.IncompleteReadError, asyncio.CancelledError, ConnectionError):
            while True:
                method, target, headers, body = await read_request(reader, writer)
                reply = self._answer(method, target, headers, body)
                if self.delay:
                    await asyncio.sleep(self.delay)
                status = f"HTTP/1.1 {reply.status} {HTTPStatus(reply.status).phrase}"
                lines = [status, f"Content-Length: {len(reply.body)}", 'ETag: "0"', *reply.headers, "", ""]
                writer.write("\r\n".join(lines).encode() + (b"" if method == "HEAD" else reply.body))
                await writer.drain()
        writer.close()

    def _answer(self, method, target, headers, body):
        path, _, query = target.partition("?")
        path, query = unquote(path).removeprefix("/"), dict(parse_qsl(query, keep_blank_values=True))
        bucket, _, key = path.partition("/")
        self.requests["LIST" if "list-type" in query else method] += 1
        if "list-type" in query:
            return self._list(bucket, query)
        if "delete" in query:
            for element in ElementTree.fromstring(body).iterfind(".//{*}Key"):
                self.delete(f"{bucket}/{element.text}")
            return document("DeleteResult")
        if not key:
            return Reply()
        if "uploads" in query or "uploadId" in query:
            return self._upload_in_parts(method, path, query, body)
        if "x-amz-copy-source" in headers:
            return self._copy(unquote(headers["x-amz-copy-source"]).removeprefix("/"), path)
        if method == "PUT":
            self.put(path, body)
            return Reply()
        if method == "DELETE":
            self.delete(path)
            return Reply(204)
        return self._get(path, headers.get("range"))

    def _get(self, path, wanted):
        if path not in self.objects:
            return missing("NoSuchKey")
        content, modified = self.objects[path]
        date = f"Last-Modified: {formatdate(modified, usegmt=True)}"
        if wanted is None:
            return Reply(200, content, (date,))
        first, _, last = wanted.removeprefix("bytes=").partition("-")
        start = int(first) if first else max(len(content) - int(last), 0)
        stop = min(int(last) + 1, len(content)) if first and last else len(content)
        if start >= stop:
            return document("Error", tags(Code="InvalidRange"), status=416)
        span = f"Content-Range: bytes {start}-{stop - 1}/{len(content)}"
        return Reply(206, content[start:stop], (date, span))

    def _copy(self, source, path):
        if source not in self.objects:
            return missing("NoSuchKey")
        self.put(path, self.objects[source].content)
        return document("CopyObjectResult", tags(ETag="0"))

    def _upload_in_parts(self, method, path, query, body):
        if "uploads" in query:
            upload = uuid.uuid4().hex
            self._uploads[upload] = {}
            return document("InitiateMultipartUploadResult", tags(UploadId=upload))
        upload = query["uploadId"]
        if upload not in self._uploads:
            return missing("NoSuchUpload")
        if method == "PUT":
            self._uploads[upload][int(query["partNumber"])] = body
            return Reply()
        parts = self._uploads.pop(upload)
        if method == "DELETE":
            return Reply(204)
        self.put(path, b"".join(parts[number] for number in sorted(parts)))
        return document("CompleteMultipartUploadResult", tags(ETag="0"))

    def _list(self, bucket, query):
        """A continuation token is the first path of its page."""
        prefix, delimiter = f"{bucket}/{query.get('prefix', '')}", query.get("delimiter")
        most = min(int(query.get("max-keys", PAGE)), PAGE)
        index = bisect_left(self._paths, query.get("continuation-token", prefix))
        end = bisect_left(self._paths, prefix + LAST_CHARACTER)
        entries = []
        while index < end and len(entries) < most:
            path = self._paths[index]
            cut = path.find(delimiter, len(prefix)) if delimiter else -1
            if cut >= 0:
                folder = path[: cut + len(delimiter)]
                entries.append(f"<CommonPrefixes>{tags(Prefix=folder.partition('/')[2])}</CommonPrefixes>")
                index = bisect_left(self._paths, folder + LAST_CHARACTER)
            else:
                content, modified = self.objects[path]
                date = time.strftime("%Y-%m-%dT%H:%M:%S.000Z", time.gmtime(modified))
                facts = tags(Key=path.partition("/")[2], Size=len(content), LastModified=date)
                entries.append(f"<Contents>{facts}</Contents>")
                index += 1
        if index < end:
            paging = tags(IsTruncated="true", NextContinuationToken=self._paths[index])
        else:
            paging = tags(IsTruncated="false")
        return document("ListBucketResult", tags(KeyCount=len(entries)) + paging + "".join(entries))


async def read_request(reader, writer):
    """Its method, its target, its headers in lower case, and its body."""
    first, *lines = (await reader.readuntil(b"\r\n\r\n")).decode().rstrip().split("\r\n")
    method, target, _ = first.split(" ")
    headers = {name.lower(): text.strip() for name, _, text in (line.partition(":") for line in lines)}
    # Windows' client does not wait for this reply, and Wine's cannot read it.
    if headers.get("expect") == "100-continue" and sys.platform != "win32":
        writer.write(b"HTTP/1.1 100 Continue\r\n\r\n")
    if headers.get("transfer-encoding") == "chunked":
        body = await read_chunks(reader)
    else:
        body = await reader.readexactly(int(headers.get("content-length", 0)))
    if "aws-chunked" in headers.get("content-encoding", ""):
        inner = asyncio.StreamReader()
        inner.feed_data(body)
        inner.feed_eof()
        body = await read_chunks(inner)
    return method, target, headers, body


async def read_chunks(reader):
    chunks = []
    while size := int((await reader.readuntil(b"\n")).partition(b";")[0], 16):
        chunks.append(await reader.readexactly(size))
        await reader.readline()
    while (await reader.readline()).strip():  # the trailers
        pass
    return b"".join(chunks)


def tags(**texts):
    return "".join(f"<{name}>{escape(str(text))}</{name}>" for name, text in texts.items())


def document(root, inside="", status=200):
    return Reply(status, f'<?xml version="1.0" encoding="UTF-8"?><{root}>{inside}</{root}>'.encode())


def missing(code):
    return document("Error", tags(Code=code), status=404)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--delay", type=float, default=0.0, help="seconds before each reply")
    parser.add_argument("--port", type=int, default=0, help="default: a free one")
    with S3Server(**vars(parser.parse_args())) as server, suppress(KeyboardInterrupt):
        print(server.uri("results"), flush=True)
        threading.Event().wait()
