"""A store on S3 through conflicts, outages, lost replies and requests that land late."""

# ruff: noqa: F811
import contextlib
import random
import signal
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import driving, scripted, stores
from support.faulty_proxy import FaultyProxy
from support.s3 import bucket, s3_server  # noqa: F401
from support.stores import A, B, P, finished, play, read_everything, view, writer
from support.sweeps import wait_for

import kfactor
from kfactor.store.format import retries
from kfactor.store.writing import locks
from kfactor.store.writing import writer as writing
from kfactor.sweep.cluster.session import Session
from kfactor.tasks.errors import InputError, KFactorError

ENDLESS = {"grid": {"k": 2, "c": 2, "lam": 2}, "bp": {"n": 100, "instances": 1e8}}


@pytest.fixture
def proxy(s3_server, monkeypatch):
    monkeypatch.setattr(retries, "_FIRST_PAUSE", 0.002)
    monkeypatch.setattr(retries, "_LONGEST_PAUSE", 0.05)
    # These copies of the root's entries are most of a small store's requests, and no reader's need.
    monkeypatch.setattr(writing, "member_documents", lambda _: {})
    with FaultyProxy(s3_server) as proxy:
        monkeypatch.setenv("AWS_ENDPOINT_URL", proxy.url)
        yield proxy


@pytest.fixture
def far_writer(bucket, proxy, s3_server, monkeypatch):
    """A writer on another machine, behind the proxy. Whoever comes later goes straight to S3."""
    monkeypatch.setattr(locks, "LEASE_SECONDS", 2.0)
    with monkeypatch.context() as patch:
        patch.setattr(locks, "_identity", lambda: {"host": "far", "pid": 1, "machine": "far"})
        store = writer(bucket)
    monkeypatch.setenv("AWS_ENDPOINT_URL", s3_server)
    store.commit(**finished(A))
    yield store
    proxy.rule = lambda _: None
    with contextlib.suppress(KFactorError):
        store.close()


@pytest.mark.long
def test_a_fault_in_every_fourth_request_changes_nothing(bucket, proxy, tmp_path):
    faults, dice = [409, 500, 503, "reset", "lost", "cut"], random.Random(1)
    proxy.rule = lambda _: dice.choice(faults) if dice.random() < 0.25 else None
    with writer(bucket) as store:
        for count, commit in enumerate(stores.SCRIPT):
            store.commit(**commit)
            store.save_checkpoint(P, samples=count, state={"x": np.arange(5) + count})
    assert view(bucket).load_checkpoint(P)["x"].tolist() == [2, 3, 4, 5, 6]
    assert read_everything(bucket) == read_everything(play(tmp_path))
    assert proxy.faults.keys() == set(faults)


@pytest.mark.parametrize("fault", [409, pytest.param("lost", marks=pytest.mark.long)])
def test_one_fault_on_the_root_or_the_lease_is_no_takeover(bucket, proxy, far_writer, fault):
    for key in (f"{bucket[5:]}/zarr.json", locks.LEASE):
        once = iter([fault])
        proxy.rule = lambda r, key=key, once=once: (
            next(once, None) if r.conditional and r.path.endswith(key) else None
        )
        proxy.faults.clear()
        far_writer.commit(**finished(B if key == locks.LEASE else P))
        wait_for(lambda: proxy.faults)
    far_writer.close()
    assert view(bucket).rows().keys() == {A, B, P}


def test_an_outage_longer_than_the_lease_is_waited_out_and_lets_nobody_in(
    bucket, proxy, far_writer, monkeypatch, caplog
):
    monkeypatch.setattr(retries, "QUIET_SECONDS", 0.2)
    monkeypatch.setenv("AWS_ENDPOINT_URL", proxy.url)
    with ThreadPoolExecutor() as threads:
        proxy.rule = lambda request: 500 if request.command == "PUT" else None
        commit = threads.submit(far_writer.commit, **finished(B))
        # The rival has begun to watch the lease when its own requests fail too.
        rival = threads.submit(writer, bucket)
        wait_for(lambda: "Waiting" in caplog.text)
        proxy.rule = lambda _: 503
        time.sleep(1.2 * locks.LEASE_SECONDS)
        proxy.rule = lambda request: 500 if request.command == "PUT" else None
        time.sleep(0.2 * locks.LEASE_SECONDS)
        proxy.rule = lambda _: None
        commit.result()
        with pytest.raises(InputError, match="in use by another writer"):
            rival.result()
    assert view(bucket).rows().keys() == {A, B}
    assert "is out of reach (HTTP 50" in caplog.text and "answers again" in caplog.text


def test_a_writer_that_was_cut_off_and_replaced_changes_nothing(bucket, proxy, far_writer):
    proxy.rule = lambda _: "reset"
    with ThreadPoolExecutor() as threads:
        stuck = threads.submit(far_writer.save_checkpoint, P, samples=1, state={"x": np.ones(3)})
        with writer(bucket) as heir:
            heir.commit(**finished(B))
            tried = []
            proxy.rule = lambda request: tried.append((request.command, request.path))
            with pytest.raises(KFactorError, match="taken over"):
                stuck.result()
    assert {path for method, path in tried if method != "GET"} == {f"/{bucket[5:]}/{locks.LEASE}"}
    assert view(bucket).rows().keys() == {A, B}


@pytest.mark.long
def test_a_commit_that_lands_after_a_takeover_is_refused(bucket, proxy, far_writer):
    far_writer._publish(closing=False)
    root = f"/{bucket[5:]}/zarr.json"
    proxy.rule = lambda request: "late" if proxy.late or request.path == root else None
    far_writer.patience.seconds = 0.1
    with pytest.raises(KFactorError, match=r"out of reach.*same command resumes"):
        far_writer.commit(**finished(P))
    # The heir has removed the commit's file, and has had no reason yet to commit anything.
    with writer(bucket) as heir:
        assert proxy.deliver(*proxy.late[0])[0] == 412
        heir.commit(**finished(B))
    assert view(bucket).rows().keys() == {A, B}


@pytest.mark.long
def test_writes_that_land_late_undo_no_later_ones(bucket, proxy, tmp_path, monkeypatch):
    monkeypatch.setattr(writing, "JOURNAL_COMMITS", 1)
    seen = set()

    def first_try_is_late(request):
        if request.command == "PUT" and request.path not in seen:
            seen.add(request.path)
            return "late"

    proxy.rule = first_try_is_late
    play(bucket)
    for request in proxy.late:
        proxy.deliver(*request)
    assert read_everything(bucket) == read_everything(play(tmp_path))


def test_what_will_not_pass_is_not_waited_for(bucket, proxy, monkeypatch):
    proxy.rule = lambda _: 403
    with pytest.raises(InputError, match="cannot read the store"):
        writer(bucket)
    assert proxy.faults[403] == 1
    monkeypatch.setattr(retries, "FIRST_SECONDS", 0.1)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{deaf.getsockname()[1]}")
        with pytest.raises(InputError, match="Could not connect"):
            writer(bucket)


@pytest.mark.parametrize(
    ("fault", "ending"),
    [pytest.param(500, "signal", marks=pytest.mark.long), ("hang", "signal"), (503, "limit")],
)
def test_a_run_can_be_stopped_during_an_outage(bucket, proxy, monkeypatch, fault, ending):
    root, commits = f"/{bucket[5:]}/zarr.json", []

    def rule(request):
        if len(commits) > 2:
            return fault
        if request.command == "PUT" and request.path == root:
            commits.append(request)

    def stop(pool):
        if proxy.faults and not stopped.is_set():
            stopped.set()
            if ending == "signal":
                signal.raise_signal(signal.SIGINT)
            else:
                monkeypatch.setattr(
                    "kfactor.sweep.commands.running.StopRule.elapsed", lambda _: 1000
                )

    proxy.rule, stopped = rule, threading.Event()
    pool = driving.LocalPool((1, driving.GB), meddle=stop)
    monkeypatch.setattr(Session, "pool", lambda *_: pool)
    if ending == "signal":
        with pytest.raises(KeyboardInterrupt) as caught:
            kfactor.run(ENDLESS, bucket, progress=False)
        assert "The same call resumes" in caught.value.__notes__[0]
    else:
        outcome = kfactor.run(ENDLESS, bucket, progress=False, time_limit=1000)
        assert (outcome.complete, outcome.unfinished) == (False, 1)
    proxy.rule = lambda _: None
    assert kfactor.open_results(bucket).samples.item() > 0


@pytest.mark.long
def test_work_goes_on_during_an_outage(bucket, proxy):
    jobs = [scripted.job(name, lam, samples=60) for name in ("bp", "population") for lam in (1, 2)]

    def meddle(pool):
        proxy.rule = lambda _: 503 if len(scripted.computed) < 240 else None
        if len(scripted.computed) > 100:
            time.sleep(0.02)

    scripted.computed.clear()
    assert driving.drive(
        bucket, jobs, pool=driving.LocalPool((2, driving.GB), meddle=meddle)
    ).complete
    proxy.rule = lambda _: None
    scripted.computed.clear()
    driving.assert_exact(bucket, jobs)
    assert proxy.faults
