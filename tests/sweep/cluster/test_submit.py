"""Jobs through the real Jobs API, with token authentication, into local and S3 stores."""

import io
import os
import subprocess
import tomllib
from pathlib import Path

import pytest
from support.docstrings import run_examples
from support.jobs import BIN, jobs_head, until
from support.own_code import ANYWHERE, EXAMPLE, darts
from support.s3 import bucket, s3_server  # noqa: F401
from support.solving import finish

from kfactor.analysis import open_results, open_thresholds
from kfactor.sweep import InputError, Submission, evaluate, load_spec, submit
from kfactor.sweep.cluster.staging import staged_package
from kfactor.tasks.plugins.loading import load_plugins

SWEEP = """
[grid]
k = 2
c = 2
lam = { start = 1, stop = 7, num = %d }
[density]
[bisect]
edge = "upper"
"""
EDIT = """
import os, time
def advance(self, *, plain=Density.advance, **arguments):
    %s
    return plain(self, **arguments)
Density.advance = advance
"""


@pytest.fixture(scope="module")
def head(s3_server):  # noqa: F811
    with jobs_head() as found:
        yield found


@pytest.fixture
def url(head):
    return head[0]


@pytest.fixture
def command(tmp_path, url):
    def run(text, store, *more, **environment):
        (tmp_path / "my spec.toml").write_text(text, encoding="utf-16")
        words = [BIN / "kfactor", "submit", "my spec.toml", "-o", store, "--address", url, *more]
        environment = {k: v for k, v in (os.environ | environment).items() if v is not None}
        return subprocess.run(
            words, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=600
        )

    return run


@pytest.mark.parametrize("form", ["file", "class"])
def test_a_plugin_goes_with_its_job(tmp_path, url, form):
    (tmp_path / f"{form}_helper.py").write_text("SHIFT = 0.25\n")
    text = EXAMPLE.read_text(encoding="utf-8")
    text = text.replace("self.point.radius)", f"self.point.radius) + {form}_helper.SHIFT")
    path = tmp_path / "my plugin.py"
    path.write_text(f"{text}\nimport {form}_helper\n", encoding="utf-8")
    loaded = load_plugins(path)
    plugin = path if form == "file" else loaded.solvers["darts"].__base__
    spec = {"grid": ANYWHERE, "darts": {"n": 1000, "instances": 50}}
    here = evaluate(spec=spec, solver="darts", plugins=[plugin])
    job = submit(spec, tmp_path / "s", address=url, plugins=[plugin])
    path.unlink()
    (tmp_path / f"{form}_helper.py").unlink()
    assert job.wait() == 0
    there = open_results(tmp_path / "s")
    assert there.error.item() == here.error.item() == pytest.approx(darts(1) + 0.25, abs=0.01)
    assert there.plugins == here.plugins


@pytest.fixture
def edited():
    """The path of a copy of the code whose solver does one more thing. No node has it installed."""
    with staged_package() as code:

        def edit(statement):
            with Path(code, "tasks/density/solver.py").open("a") as source:
                source.write(EDIT % statement)
            return str(Path(code).parent)

        yield edit


def finished(store):
    """The seconds that each finished point took, which would differ if it were computed again."""
    try:
        rows = open_results(store)
    except InputError:
        return {}
    done = rows.status.values == "converged"
    return dict(zip(rows.lam.values[done], rows.seconds.values[done], strict=True))


@pytest.mark.parametrize("where", ["local", "s3"])
@pytest.mark.long
def test_a_stopped_job_resumes(command, edited, url, tmp_path, bucket, where):  # noqa: F811
    store = f"{bucket}/stopped" if where == "s3" else str(tmp_path / "Ann's $HOME; results")
    # Workers leave a mark, and dawdle until there has been time to stop them.
    mark, hurry = str(tmp_path / "mark"), str(tmp_path / "hurry")
    path = edited(f"open({mark!r}, 'w').close(); os.path.exists({hurry!r}) or time.sleep(1)")
    text = SWEEP % 31
    first = command(text, store, "--workers=1", PYTHONPATH=path)
    assert first.returncode == 0, first.stderr
    job = Submission(id=first.stdout.strip(), address=url)
    assert f"ray job stop --address {url} {job.id}" in first.stderr
    assert len(first.stderr.splitlines()) == 3, first.stderr
    until(lambda: finished(store))
    job.stop()
    assert job.wait(log=io.StringIO()) == 130
    before = finished(store)
    assert 0 < len(before) < 31
    assert os.path.exists(mark)

    Path(hurry).touch()
    second = command(text, store, "--wait", PYTHONPATH=path)
    assert second.returncode == 0, second.stderr
    assert second.stderr.count("Running entrypoint") == 1
    assert len(after := finished(store)) == 31
    assert before.items() <= after.items()
    rows, spec = open_results(store), load_spec(text)
    assert rows.attrs["specs"] == [text]
    for lam in (1.0, 4.0, 7.0):
        alone = finish(spec.job(spec.curves()[0]._replace(lam=lam)))[0]
        assert rows.error.sel(lam=lam).item() == alone.value


@pytest.mark.long
def test_a_bisection_lands_in_s3(url, bucket, monkeypatch):  # noqa: F811
    # Ray's client would prefer this to the address given.
    monkeypatch.setenv("RAY_ADDRESS", url + "/elsewhere")
    spec = tomllib.loads(SWEEP % 2)
    job = submit(spec, f"{bucket}/edges", address=url.removeprefix("http://"), bisect=True)
    assert job.wait(log=(log := io.StringIO())) == 0, log.getvalue()
    assert open_thresholds(f"{bucket}/edges").lam.item() == pytest.approx(7.9946, rel=1e-3)
    assert "7.99" in log.getvalue()


@pytest.mark.long
def test_a_failed_point_fails_the_job(command, edited, tmp_path):
    store, path = str(tmp_path / "store"), edited("raise OSError('only in this copy')")
    done = command(SWEEP % 1, store, "--wait", PYTHONPATH=path)
    assert done.returncode == 1, done.stderr
    assert "only in this copy" in open_results(store).reason.item()


def test_a_store_that_would_vanish_is_refused_on_the_head(head, tmp_path):
    (tmp_path / "link").symlink_to(head[1] / "ray/session_latest")
    job = submit(SWEEP % 1, tmp_path / "link/store", address=head[0])
    assert job.wait(log=(log := io.StringIO())) == 2
    assert "vanish" in log.getvalue()
    assert not (tmp_path / "link/store").exists()


@pytest.mark.parametrize(("token", "cause"), [("0" * 64, "refused"), (None, "has none")])
def test_a_wrong_token(command, tmp_path, token, cause):
    done = command(SWEEP % 1, str(tmp_path / "store"), RAY_AUTH_TOKEN=token, HOME=str(tmp_path))
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr
    assert "ray get-auth-token" in done.stderr
    assert len(done.stderr.splitlines()) == 1


def test_the_example_of_submit(url, tmp_path):
    run_examples(submit, dashboard=url, store=str(tmp_path / "store"))
    assert open_results(tmp_path / "store").status.item() == "converged"
