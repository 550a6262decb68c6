"""Uploads to S3 servers that answer badly or not at all."""

import socket
import threading
from concurrent.futures import Future
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
import s3fs

from coldspace.catalog.errors import Unreachable
from coldspace.catalog.settings import S3


def write(port, data, retries):
    """In a thread, so that a wait without end fails the test instead of stopping it."""
    access = S3(endpoint_url=f"http://127.0.0.1:{port}", key="key", secret="secret", retries=retries)
    done = Future()

    def work():
        try:
            done.set_result(access.locate("s3://results/object").write(data))
        except Exception as error:
            done.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    done.result(timeout=60)


def test_an_upload_is_repeated_if_the_server_refuses_it_without_asking_for_its_body():
    bodies = []

    class RefusesOnce(BaseHTTPRequestHandler):  # speaks HTTP/1.0, and so never says "100 Continue"
        def do_PUT(self):
            bodies.append(self.rfile.read(int(self.headers["Content-Length"])))
            self.send_response(500 if len(bodies) == 1 else 200)
            self.send_header("Content-Length", "0")
            self.end_headers()

    with ThreadingHTTPServer(("127.0.0.1", 0), RefusesOnce) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            write(server.server_port, b"counts", retries=1)
        finally:
            server.shutdown()
    assert bodies == [b"counts", b"counts"]


@pytest.mark.parametrize(
    ("size", "limit"),
    [(10, "s3fs.S3FileSystem.read_timeout"), (40_000_000, "coldspace.catalog.s3_session._UPLOAD_SECONDS")],
    ids=["sent whole", "more than the buffers take"],
)
def test_an_upload_to_a_server_that_has_frozen_ends_with_an_error(size, limit, monkeypatch):
    monkeypatch.setattr(limit, 0.3)
    monkeypatch.setattr(s3fs.S3FileSystem, "retries", 1)
    with socket.create_server(("127.0.0.1", 0)) as frozen, pytest.raises(Unreachable, match="timeout"):
        write(frozen.getsockname()[1], bytes(size), retries=0)
