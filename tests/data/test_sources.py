"""Fetching, against a real server on loopback."""

import gzip
import hashlib
import io
import threading
import zipfile
from base64 import b64encode
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from smoothcast.data import sources
from smoothcast.data.sources import Dataset, fetch
from smoothcast.runtime.errors import InputError, RunError

CONTENT = b"y\n1\n2\n"
SHA256 = hashlib.sha256(CONTENT).hexdigest()


@pytest.fixture
def serve(monkeypatch, no_waits):
    """Queue replies (a status, a body and the bytes that go missing from it) and get the URL."""
    replies = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            status, body, missing = replies.pop(0)
            body = body or self.headers.get("Authorization", "").encode()
            self.send_response(status)
            self.send_header("Content-Length", str(len(body) + missing))
            self.end_headers()
            self.wfile.write(body)

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv(sources.MIRROR_VARIABLE, raising=False)
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield lambda *queued: replies.extend(queued) or f"http://127.0.0.1:{server.server_port}/a%20b.csv?k=1"
        server.shutdown()


def published(url, **source):
    return Dataset(name="test", files=[{"url": url, "sha256": SHA256, **source}])


def test_errors_and_cut_transfers_are_retried(serve, tmp_path):
    url = serve((503, b"", 0), (200, CONTENT[:3], 3), (200, CONTENT, 0))
    (path,) = fetch(Dataset(name="own", path=url), tmp_path)
    assert (path, path.read_bytes()) == (tmp_path / "a_b.csv", CONTENT)


def test_a_password_in_the_url_logs_in_and_is_in_no_message(serve, tmp_path):
    url = serve((200, b"", 0), (401, b"", 0)).replace("//", "//me:hunter2%40@")
    assert fetch(Dataset(name="own", path=url), tmp_path)[0].read_bytes() == b"Basic " + b64encode(
        b"me:hunter2@"
    )
    with pytest.raises(InputError, match=r"me:\*\*\*@.*401"):
        fetch(Dataset(name="own", path=url), tmp_path)


def test_a_gzip_in_a_zip(serve, tmp_path):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("readme", "words")
        archive.writestr("../y.csv.gz", gzip.compress(CONTENT))
    (path,) = fetch(published(serve((200, packed.getvalue(), 0)), member="y.csv.gz"), tmp_path)
    assert (path.parent, path.read_bytes()) == (tmp_path, CONTENT)


@pytest.mark.parametrize(
    ("replies", "error", "message"),
    [
        ([(404, b"", 0)], InputError, "404"),
        ([(200, b"other", 0)], InputError, "sha256"),
        ([(200, CONTENT, 1)] * 3, RunError, "3 tries"),
        ([(200, b"", 1 << 40)], InputError, "limit"),
    ],
)
def test_a_failure_leaves_nothing(serve, tmp_path, replies, error, message):
    with pytest.raises(error, match=message):
        fetch(published(serve(*replies)), tmp_path)
    assert not list(tmp_path.iterdir())


def test_the_mirror_comes_first_and_is_verified(serve, tmp_path, monkeypatch):
    monkeypatch.setenv(sources.MIRROR_VARIABLE, str(tmp_path))
    dataset = published(serve((404, b"", 0)), mirror="y.csv")
    (tmp_path / "y.csv").write_bytes(CONTENT)
    assert fetch(dataset, tmp_path / "out")[0].read_bytes() == CONTENT
    (tmp_path / "y.csv").write_bytes(b"changed")
    with pytest.raises(InputError, match="sha256"):
        fetch(dataset, tmp_path / "out")


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.csv"):
        fetch(Dataset(name="own", path=str(tmp_path / "absent.csv")), tmp_path)
