"""Addresses, against a server that the test starts on loopback."""

import gzip
import hashlib
import threading
import time
import zlib
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pyarrow as pa
import pytest

from eventspec_warehouse.files import downloads
from support import ROWS

SHA = hashlib.sha256(ROWS.encode()).hexdigest()
CHANGED_SHA = hashlib.sha256(ROWS.replace("2.1", "2.2").encode()).hexdigest()


@pytest.fixture
def server(monkeypatch):
    """A server that misbehaves as its `script` says, request by request, and then sends `body`."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.requests += 1
            action = server.script.pop(0) if server.script else 200
            body = server.body.replace(b"2.1", b"2.2") if action == "changed" else server.body
            self.send_response(action if isinstance(action, int) else 200)
            for header in server.headers.items():
                self.send_header(*header)
            self.send_header("Content-Length", str(len(body)))
            if action == "labelled as gzip":
                self.send_header("Content-Encoding", "gzip")
            self.end_headers()
            if action == "trickle":
                with suppress(OSError):  # the client hangs up
                    for byte in body:
                        self.wfile.write(bytes([byte]))
                        time.sleep(0.05)
                return
            self.wfile.write(body[:9] if action in ("cut", "stall") else body)
            if action == "stall":
                time.sleep(0.5)

        def log_message(self, *arguments):
            pass

    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.requests, server.script, server.body = 0, [], ROWS.encode()
    server.headers = {}
    server.address = f"http://127.0.0.1:{server.server_port}/rows.csv"
    server.source = f"use: table, path: '{server.address}', sha256: {SHA}"
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    monkeypatch.setattr(downloads, "PAUSES", (0, 0))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    yield server
    server.shutdown()
    server.server_close()


def ignore_progress(done, total):
    pass


@pytest.mark.slow
def test_a_file_is_downloaded_once_despite_faults(lab, server):
    server.script = [503, "cut"]
    assert len(lab.source(server.source)) == 8
    lab.ok("run", "s.yaml", "--fresh")
    assert server.requests == 3
    lab.write(f"cache/{SHA}/rows.csv", "damaged")
    lab.ok("run", "s.yaml", "--fresh")
    assert server.requests == 4


@pytest.mark.slow
@pytest.mark.parametrize(
    ("script", "words", "status"),
    [
        (["changed"], f"its SHA-256 is {CHANGED_SHA}, not {SHA}", 2),
        ([404], "answered 404", 2),
        (["stall"] * 3, "3 attempts", 3),
        (["trickle"] * 3, "3 attempts", 3),
    ],
    ids=["changed", "absent", "silent", "slow"],
)
def test_failures_cache_nothing(lab, server, monkeypatch, script, words, status):
    monkeypatch.setenv("EVENTSPEC_DOWNLOAD_SECONDS", "0.2" if status == 3 else "30")
    server.script = list(script)
    lab.bad_source(server.source).refuses("", words, status=status)
    assert not list(lab.folder.glob("cache/*/*"))
    assert server.requests == len(script)


def test_what_the_first_release_cached_is_used(lab, server):
    lab.write(f"cache/{SHA}/rows.csv", ROWS)
    assert len(lab.source(server.source)) == 8
    assert server.requests == 0


def test_a_download_shows_progress_and_is_as_readable_as_any_file(lab, server):
    reports = []
    file = downloads.fetch(server.address, SHA, None, lambda *report: reports.append(report))
    assert file == lab.folder / "cache" / SHA / "rows.csv"
    assert reports[-1] == (len(ROWS), len(ROWS))
    assert file.stat().st_mode == lab.write("ordinary.csv", ROWS).stat().st_mode


@pytest.mark.slow
def test_only_eventspec_speaks_during_a_download(lab, server):
    answer = lab.process(
        "run", lab.write("s.yaml", f"study: s\nsources: {{t: {{{server.source}}}}}")
    )
    assert (answer.status, answer.err) == (0, "")


def test_ctrl_c_leaves_no_half_file(lab, server):
    def interrupt(done, total):
        raise KeyboardInterrupt

    server.script = ["stall"]
    with pytest.raises(KeyboardInterrupt):
        downloads.fetch(server.address, SHA, None, interrupt)
    assert not list(lab.folder.glob("cache/*/*"))


def test_a_packed_file_keeps_its_bytes(server):
    server.body, server.script = gzip.compress(server.body), ["labelled as gzip"]
    sha256 = hashlib.sha256(server.body).hexdigest()
    file = downloads.fetch(server.address, sha256, None, ignore_progress)
    assert file.read_bytes() == server.body


@pytest.mark.parametrize(
    ("encoding", "pack"),
    [
        ("gzip", gzip.compress),
        ("deflate", zlib.compress),
        ("br", lambda data: pa.compress(data, "brotli", asbytes=True)),
        ("zstd, GZIP", lambda data: gzip.compress(pa.compress(data, "zstd", asbytes=True))),
    ],
)
def test_a_reply_that_is_packed_in_transit_is_unpacked(lab, server, encoding, pack):
    server.headers = {"Content-Encoding": encoding}
    server.body = pack(ROWS.replace("2.1", "2.2").encode())
    lab.bad_source(server.source).refuses("s.yaml:3", f"its SHA-256 is {CHANGED_SHA}")
    server.body = pack(ROWS.encode())
    assert len(lab.source(server.source)) == 8
    assert [file.read_text("utf-8") for file in lab.folder.glob("cache/*/*.csv*")] == [ROWS]


@pytest.mark.parametrize(
    ("asked", "seconds"), [("7", 7), ("Wed, 20 Mar 2024 18:00:30 GMT", 30), ("soon", 0)]
)
def test_retry_after_is_honoured(server, monkeypatch, asked, seconds):
    sent = "Wed, 20 Mar 2024 18:00:00 GMT"
    monkeypatch.setattr(server.RequestHandlerClass, "date_time_string", lambda _: sent)
    monkeypatch.setattr(time, "sleep", (pauses := []).append)
    server.script, server.headers = [429], {"Retry-After": asked}
    assert downloads.fetch(server.address, SHA, None, ignore_progress).read_text("utf-8") == ROWS
    assert pauses == [seconds]


def test_a_long_wait_is_left_to_the_user(lab, server):
    server.script, server.headers = [503], {"Retry-After": "3600"}
    lab.bad_source(server.source).refuses("", "3,600 seconds", "120 at most", status=3)
    assert server.requests == 1


def test_a_local_copy_is_used_and_a_local_file_is_checked(lab, server):
    lab.write("data/deep/rows.csv", ROWS)
    assert len(lab.source(server.source + ", copies: data")) == 8
    lab.write("renamed/mine.csv", ROWS)
    assert len(lab.source(server.source + ", copies: renamed")) == 8
    lab.bad_source(server.source.partition(", sha256")[0]).refuses("s.yaml:3", "needs a `sha256`")
    assert server.requests == 0
    lab.write("rows.csv", ROWS + "9,9,b\n")
    lab.bad_source(f"use: table, path: rows.csv, sha256: {SHA}").refuses("s.yaml:3", "has changed")
