"""What `submit` says when no job can start, and how it follows one over a bad connection."""

import http.server
import io
import socket
import threading
from types import SimpleNamespace

import pytest
import requests
from ray.job_submission import JobStatus

from kfactor.sweep import InputError, KFactorError, submit
from kfactor.sweep.cluster import following, jobs_api

SPEC = {"grid": {"k": 2, "c": 2, "lam": 1}, "density": {}}


@pytest.fixture
def closed():
    """The URL of a port that this test holds, and on which nothing listens."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{held.getsockname()[1]}"


@pytest.mark.parametrize(
    "store",
    ["out.zarr", "./out", "", "file://out", "memory://out", "/tmp/ray/out", "/x/ray/session_1/out"],
)
def test_a_store_that_would_vanish(closed, store):
    with pytest.raises(InputError, match=r"vanish.*absolute path"):
        submit(SPEC, store, address=closed)


def test_a_bad_spec_or_limit_comes_before_any_connection(closed):
    with pytest.raises(InputError, match="did you mean 'seed'"):
        submit(SPEC | {"sed": 1}, "/out", address=closed)
    with pytest.raises(InputError, match="workers must be"):
        submit(SPEC, "/out", address=closed, workers=0)


@pytest.mark.parametrize("address", ["auto", "", "ray://127.0.0.1:1", "http://", "127.0.0.1:port"])
def test_an_address_that_is_no_dashboard_url(address, monkeypatch):
    monkeypatch.setattr(jobs_api, "connect", pytest.fail)
    with pytest.raises(InputError, match="URL of the cluster's dashboard"):
        submit(SPEC, "/out", address=address)


def test_nothing_listens(closed):
    with pytest.raises(InputError, match=f"cannot reach a Ray Jobs API at {closed}"):
        submit(SPEC, "/out", address=closed)


def test_a_server_that_never_answers(monkeypatch):
    monkeypatch.setattr(jobs_api, "QUICK", 0.2)
    silent = socket.create_server(("127.0.0.1", 0))
    with silent, pytest.raises(InputError, match="cannot reach"):
        submit(SPEC, "/out", address=f"127.0.0.1:{silent.getsockname()[1]}")


@pytest.mark.parametrize(("code", "body"), [(404, b""), (200, b"<html>"), (200, b"[]"), (500, b"")])
def test_another_web_server(code, body):
    class Page(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(code)
            self.end_headers()
            self.wfile.write(body)

    with http.server.HTTPServer(("127.0.0.1", 0), Page) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        with pytest.raises(InputError, match="not as a Ray Jobs API"):
            submit(SPEC, "/out", address=f"http://127.0.0.1:{server.server_port}")


class Flaky:
    """A cluster whose log stream breaks after one more line each time, and which then may go."""

    lines = tuple(f"line {i}\n" for i in range(6))

    def __init__(self, *, returns):
        self.streams, self.polls, self.returns = 0, 0, returns

    async def tail_job_logs(self, job):
        self.streams += 1
        for line in self.lines[: self.streams]:
            yield line
        raise RuntimeError("closed")

    def get_job_info(self, job):
        self.polls += 1
        if self.polls == 2 or (self.streams > 3 and not self.returns):
            raise requests.ConnectionError
        return SimpleNamespace(status=JobStatus.RUNNING if self.streams < 4 else JobStatus.STOPPED)

    def get_job_logs(self, job):
        return "".join(self.lines)


def test_following_over_a_bad_connection(monkeypatch):
    monkeypatch.setattr(following, "_POLL", 0.01)
    assert (
        following.follow(Flaky(returns=True), "j", log=(log := io.StringIO())).status == "STOPPED"
    )
    assert log.getvalue() == "".join(Flaky.lines)

    monkeypatch.setattr(following, "GRACE", 0.5)
    with pytest.raises(KFactorError, match="may still be running"):
        following.follow(Flaky(returns=False), "j", log=(log := io.StringIO()))
    assert log.getvalue().startswith("line 0\n")
