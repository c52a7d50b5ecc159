"""Stores on a real S3-protocol server."""

# ruff: noqa: F811
import json
import sys
import threading
import time

import numpy as np
import pytest
import s3fs
from support import stores
from support.s3 import bucket, s3_server  # noqa: F401
from support.stores import A, B, P, finished, play, read_everything, view, writer

from kfactor.store.format.files import locate
from kfactor.store.reading import open_results
from kfactor.store.writing import locks
from kfactor.store.writing.remote_volumes import volume_for
from kfactor.tasks.errors import InputError, KFactorError


@pytest.fixture
def client(s3_server):
    return s3fs.S3FileSystem(skip_instance_cache=True, use_listings_cache=False)


def test_a_sweep_on_s3_is_the_same_as_in_a_folder(bucket, client, tmp_path):
    url, local = f"{bucket}/runs/one.zarr", play(tmp_path / "local")
    with writer(url + "/") as store:
        for count, commit in enumerate(stores.SCRIPT):
            store.commit(**commit)
            store.save_checkpoint(P, samples=count, state={"x": np.arange(5) + count})
        assert open_results(url).identical(open_results(local))
    assert stores.read_plainly(url) == stores.read_plainly(local)
    assert view(url).load_checkpoint(P)["x"].tolist() == [2, 3, 4, 5, 6]
    keys = client.find(url)
    assert [sum(word in key for key in keys) for word in ("state-", "commits-", "lease")] == [
        2,
        0,
        0,
    ]
    client.get(url, str(tmp_path / "copy"), recursive=True)
    assert read_everything(tmp_path / "copy") == read_everything(local)
    client.rm_file(f"{url}/error/c/0")
    with pytest.raises(InputError, match="error/c/0 is missing"):
        open_results(url)


@pytest.mark.long
def test_a_live_writer_keeps_others_out_and_a_killed_one_does_not(bucket, caplog):
    with stores.counting_writer(bucket) as process:
        try:
            process.stdout.readline()
            with pytest.raises(InputError, match=f"another writer .process {process.pid} "):
                writer(bucket)
        finally:
            process.kill()
    # On its own machine a writer is seen to be dead, so there is no lease to wait out.
    caplog.clear()
    count = stores.check_counted(open_results(bucket))
    play(bucket, [stores.counting_commit(count + 1)])
    assert stores.check_counted(open_results(bucket)) == count + 1
    assert "Waiting" not in caplog.text


def test_a_writer_that_stalled_elsewhere_is_replaced_and_then_writes_nothing(
    bucket, client, monkeypatch
):
    with monkeypatch.context() as patch:
        patch.setattr(locks.Lease, "_keep", lambda self: None)
        patch.setattr(locks, "_identity", lambda: {"host": "far", "pid": 1, "machine": "far"})
        stalled = writer(bucket)
        stalled.commit(**finished(A))
    monkeypatch.setattr(locks, "LEASE_SECONDS", 0.5)
    with writer(bucket) as heir:
        heir.commit(**finished(B))
        with pytest.raises(KFactorError, match="taken over"):
            stalled.save_checkpoint(P, samples=1, state={})
        # Even a write that was already past the check of its lease changes nothing.
        monkeypatch.setattr(stalled._access._lock, "check", lambda: None)
        with pytest.raises(KFactorError, match="taken over"):
            stalled.commit(**finished(P))
        stalled.close()
        assert json.loads(client.cat_file(f"{bucket}/{locks.LEASE}"))["host"] != "far"
        assert view(bucket).rows().keys() == {A, B}


def test_of_writers_that_start_together_one_gets_the_lease(bucket, monkeypatch):
    files, barrier, outcomes = locate(bucket), threading.Barrier(3), []
    look, turn = locks.Lease._wait_for_lapse, threading.Lock()

    def look_together(self):
        version = look(self)
        barrier.wait()
        # All have seen no lease. They then write in turn, as the test server is not atomic.
        turn.acquire()
        return version

    def start():
        try:
            outcomes.append(locks.acquire(files, volume_for(files)))
        except InputError:
            outcomes.append(None)
        turn.release()

    monkeypatch.setattr(locks.Lease, "_wait_for_lapse", look_together)
    threads = [threading.Thread(target=start) for _ in range(3)]
    for step in (threading.Thread.start, threading.Thread.join):
        list(map(step, threads))
    assert outcomes[1:] == [None, None]
    outcomes[0].release()


def test_a_renewal_whose_answer_is_lost_keeps_the_lease(bucket, monkeypatch):
    monkeypatch.setattr(locks.Lease, "_keep", lambda self: None)
    files = locate(bucket)
    volume = volume_for(files)
    lease, replace = locks.acquire(files, volume), volume.replace

    def unanswered(*arguments, **options):
        replace(*arguments, **options)
        raise TimeoutError

    lease._renewed -= locks.LEASE_SECONDS
    with monkeypatch.context() as patch, pytest.raises(TimeoutError):
        patch.setattr(volume, "replace", unanswered)
        lease.check()
    lease.check()
    lease.release()
    assert files.read(locks.LEASE) is None


def test_what_is_not_a_store_is_untouched(bucket, client):
    client.pipe_file(f"{bucket}/papers/thesis.tex", b"mine")
    for url, message in {
        f"{bucket}/papers": "not a kfactor store",
        f"{bucket}/papers/thesis.tex": "is a file",
        f"{bucket}-misspelt/run": "bucket does not exist",
    }.items():
        with pytest.raises(InputError, match=message):
            writer(url)
    assert len(client.find(bucket)) == 1
    assert not client.exists(f"{bucket}-misspelt")


def test_the_missing_extra_is_named(s3_server, monkeypatch):
    import fsspec

    monkeypatch.setitem(sys.modules, "s3fs", None)
    monkeypatch.delitem(sys.modules["fsspec.registry"]._registry, "s3", raising=False)
    assert "s3" not in fsspec.registry
    with pytest.raises(InputError, match=r"kfactor-sweep\[s3\]"):
        writer("s3://bucket/run")


def test_another_fsspec_backend_works_too(tmp_path):
    url = f"memory://{time.time_ns()}"
    play(url, stores.SCRIPT[:1])
    assert read_everything(play(url)) == read_everything(play(tmp_path))
