"""Parts of a divided spec, and other stores, become one store."""

import hashlib
import itertools
import json
import os
import signal
import subprocess
import sys
import tarfile
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from support.own_code import ANYWHERE, EXAMPLE, written
from support.sweeps import Command, assert_same, samples_in
from typer.testing import CliRunner

import kfactor
from kfactor.spec.document import unparse
from kfactor.store.joining.output import MergeWarning
from kfactor.sweep.cli import app

SPEC = {
    "grid": {"k": [1, 2], "c": [2, 5], "lam": [1, 3, 9]},
    "exact": {"n": [20, 30], "instances": 30},
    "population": {"n": [100, 200, 400], "max_iterations": 40},
    "refine": {"points": 2},
    "bisect": {"edge": "upper", "rtol": 0.2, "budget": 6000},
}
QUICK = {
    "grid": {"k": [1, 2], "c": 2, "lam": [1, 3, 9]},
    "exact": {"n": [20, 30], "instances": 30},
    "refine": {"points": 2},
    "bisect": {"edge": "upper", "rtol": 0.5, "budget": 1000},
}
SMALL = {"grid": {"k": 2, "c": [2, 5], "lam": [1, 3]}, "exact": {"n": 20, "instances": 40}}


def run(spec, store, **options):
    return kfactor.run(spec, store, progress=False, **options)


def contents(folder):
    files = (path for path in sorted(folder.rglob("*")) if path.is_file())
    return {path: hashlib.sha256(path.read_bytes()).digest() for path in files}


def silently(function, *arguments, **options):
    with warnings.catch_warnings(action="error", category=MergeWarning):
        return function(*arguments, **options)


def test_parts_merge_to_the_bits_of_one_run(tmp_path, shared_ray):
    for command in (kfactor.run, kfactor.bisect):
        for index in range(2):
            command(QUICK, tmp_path / str(index), shard=(index, 2), progress=False)
        command(QUICK, tmp_path / "whole", progress=False)
    silently(kfactor.merge, tmp_path / "1", tmp_path / "0", output=tmp_path / "merged")
    assert_same(tmp_path / "whole", tmp_path / "merged")
    assert run(QUICK, tmp_path / "merged").computed == 0


@pytest.mark.long
def test_eight_parts_merge_in_any_order_to_the_bits_of_one_run(tmp_path, shared_ray):
    parts = [
        tmp_path / "parts" / f"{command}-{i}" for command in ("run", "bisect") for i in range(8)
    ]
    for index, part in enumerate(parts):
        command = kfactor.run if index < 8 else kfactor.bisect
        command(SPEC, part, shard=(index % 8, 8), progress=False)
    run(SPEC, tmp_path / "whole")
    kfactor.bisect(SPEC, tmp_path / "whole", progress=False)
    before = contents(tmp_path / "parts")
    assert kfactor.status(parts[0]).solvers["exact"].points["waiting"] == 0

    silently(kfactor.merge, parts, output=tmp_path / "a")
    with pytest.warns(MergeWarning, match="parts 0-2,7 are missing"):
        kfactor.merge(parts[3:7], output=tmp_path / "some")
    shuffled = np.random.default_rng(0).permutation([*parts[:3], *parts[7:], tmp_path / "some"])
    silently(kfactor.merge, *shuffled, output=tmp_path / "b")
    for merged in (tmp_path / "a", tmp_path / "b"):
        assert_same(tmp_path / "whole", merged)
        assert xr.open_zarr(merged).error.equals(xr.open_zarr(tmp_path / "whole").error)
        assert run(SPEC, merged).computed == kfactor.bisect(SPEC, merged).computed == 0
    assert np.isinf(kfactor.open_thresholds(merged, solver="population").n).sum() == 4
    assert contents(tmp_path / "parts") == before

    longer = SPEC | {"exact": {"n": [20, 30], "instances": 35}}
    assert run(longer, merged).computed == run(longer, tmp_path / "whole").computed > 0
    assert_same(tmp_path / "whole", merged)


@pytest.mark.long
def test_parts_share_a_node_and_one_is_killed(tmp_path, no_ray, monkeypatch):
    spec = SPEC | {"exact": {"n": [20, 30], "instances": 4000}}
    (tmp_path / "spec.toml").write_text(unparse(spec))
    # As on a new account, where all of them find that there is no token yet.
    (tmp_path / "home").mkdir()
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.delenv("RAY_AUTH_TOKEN")
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")

    def start(command, index):
        words = command, "spec.toml", "-o", f"parts/{index}", "--shard", f"{index}/8"
        return Command(*words, folder=tmp_path)

    def merge(name):
        with Command(
            "merge", *sorted(tmp_path.glob("parts/*")), "-o", name, folder=tmp_path
        ) as one:
            return one.finish()

    for first in (0, 4):
        commands = [start("run", index) for index in range(first, first + 4)]
        if first:
            killed = commands.pop()
            killed.until(lambda: samples_in(tmp_path / "parts/7"))
            killed.signal_group(signal.SIGKILL)
            killed.finish()
        for command in commands:
            code, _, errors = command.finish()
            assert code == 0 and "2 workers" not in errors, errors
    code, _, errors = merge("early")
    assert code == 0 and "part 7 is unfinished" in errors
    assert start("run", 7).finish()[0] == 0
    for first in (0, 4):
        commands = [start("bisect", index) for index in range(first, first + 4)]
        if first:
            killed = commands.pop()
            killed.until(lambda: len(kfactor.status(tmp_path / "parts/7").parts) == 2)
            killed.signal_group(signal.SIGKILL)
            killed.finish()
        assert [command.finish()[0] for command in commands] == [0] * len(commands)
    assert "of `kfactor bisect`, part 7 is unfinished" in merge("later")[2]
    assert start("bisect", 7).finish()[0] == 0
    code, _, errors = merge("merged")
    assert code == 0 and "warning" not in errors
    for store in ("whole", "early"):
        for command in ("run", "bisect"):
            assert Command(command, "spec.toml", "-o", store, folder=tmp_path).finish()[0] == 0
        assert_same(tmp_path / "merged", tmp_path / store)


def test_an_unfinished_part_is_named_and_the_merged_store_resumes_it(tmp_path, shared_ray):
    text = """
    class Fussy(kfactor.IndependentSolver):
        name, observables = "fussy", {"error": "a number"}

        def sample(self, rng):
            assert self.point.lam != 2 or __import__("os").path.exists(%r)
            return {"error": rng.random()}
    """
    plugin = written(tmp_path, text % str(tmp_path / "mended"))
    spec = {"grid": ANYWHERE | {"lam": [1, 2]}, "fussy": {"n": 2, "instances": 5}}
    parts = [tmp_path / str(index) for index in range(3)]
    for index, part in enumerate(parts):
        run(spec, part, shard=f"{index}/3", plugins=plugin)
    assert "Part 1 of 3 of `kfactor run`: unfinished" in str(kfactor.status(parts[1]))
    with pytest.warns(MergeWarning, match="part 1 is unfinished"):
        kfactor.merge(parts)
    with pytest.warns(MergeWarning, match="part 0 is missing, and part 1 is unfinished"):
        kfactor.merge(parts[1:], output=tmp_path / "merged")
    (tmp_path / "mended").touch()
    assert run(spec, tmp_path / "merged", plugins=plugin).computed == 2
    assert not kfactor.status(tmp_path / "merged").parts


@pytest.mark.long
def test_filters_drop_a_curve_with_its_samples_and_thresholds(tmp_path, shared_ray):
    spec = SMALL | {"population": {"n": 100, "max_iterations": 40}, "bisect": SPEC["bisect"]}
    for store, c in (("both", [2, 5]), ("one", 2)):
        run(spec | {"grid": spec["grid"] | {"c": c}}, tmp_path / store)
        kfactor.bisect(spec | {"grid": spec["grid"] | {"c": c}}, tmp_path / store, progress=False)
    for name, words in (("a", "--only c=2"), ("b", "--without c=5 --without k=2")):
        words = ["merge", str(tmp_path / "both"), "-o", str(tmp_path / name), *words.split()]
        assert CliRunner().invoke(app, words).exit_code == 0
        assert_same(tmp_path / name, tmp_path / "one")
        for group in ("instances", "probes", "drifts"):
            sizes = [xr.open_zarr(tmp_path / x, group=group).sizes for x in (name, "one")]
            assert [dict(size, batch=0) for size in sizes] == [dict(sizes[0], batch=0)] * 2
    curve = {"solver": "population", "c": 5}
    left = kfactor.merge(tmp_path / "both", output=tmp_path / "c", without=curve)
    assert set(left.sel(solver="population").c.values) == {2} and 5 in left.sel(solver="exact").c
    assert kfactor.status(tmp_path / "c").solvers["drift"].samples == (
        kfactor.status(tmp_path / "one").solvers["drift"].samples
    )
    xr.testing.assert_equal(kfactor.merge(tmp_path / "both", without=curve), left)


@pytest.mark.long
def test_the_longest_run_stands_and_observables_join(tmp_path, shared_ray):
    observed = SMALL | {"exact": SMALL["exact"] | {"observables": ["missed_weight"]}}
    longer = {"grid": SMALL["grid"] | {"c": 2, "lam": 1}, "exact": {"n": 20, "instances": 60}}
    darts = {"grid": ANYWHERE, "darts": {"n": 9, "instances": 5}}
    specs = {"plain": SMALL, "observed": observed, "longer": longer, "darts": darts}
    for name, spec in specs.items():
        for store in (name, "whole"):
            run(spec, tmp_path / store, plugins=EXAMPLE)
    for number, order in enumerate(list(itertools.permutations(specs))[::5]):
        with pytest.warns(MergeWarning, match="same seed share 4 points"):
            merged = kfactor.merge([tmp_path / x for x in order], output=tmp_path / f"m{number}")
        whole = kfactor.open_results(tmp_path / "whole")
        xr.testing.assert_equal(merged.drop_vars("seconds"), whole.drop_vars("seconds"))
        assert kfactor.open_instances(tmp_path / f"m{number}", c=5).missed_weight.notnull().all()
    assert json.loads(merged.plugins).keys() == {"darts"}


def test_a_store_of_format_1_with_a_journal_and_a_checkpoint_is_copied_whole(tmp_path):
    with tarfile.open(Path(__file__).parents[1] / "reading/format1.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    with pytest.warns(match="Outdated rows"):
        kfactor.merge(tmp_path / "format1.zarr", output=tmp_path / "copy")
        assert_same(tmp_path / "format1.zarr", tmp_path / "copy")
    copy, original = (kfactor.status(tmp_path / name) for name in ("copy", "format1.zarr"))
    assert copy.checkpoints == original.checkpoints > 0 and copy.solvers == original.solvers


def test_refusals_say_what_can_be_done_and_write_nothing(tmp_path, shared_ray):
    a, out = tmp_path / "a", tmp_path / "out"
    bp = {"grid": SMALL["grid"], "bp": {"n": 20, "instances": 2}}
    run(bp, a)
    run(bp | {"seed": 2}, tmp_path / "seed")
    run(bp | {"model": {"family": "gaussian"}}, tmp_path / "model")
    run(bp | {"bp": bp["bp"] | {"stop": "paper"}}, tmp_path / "stop")
    before = contents(tmp_path)
    for other, options, message in [
        ("seed", {}, "has seed 2. Their results can be pooled as a table"),
        ("model", {}, 'model.family is "exponential" in .*a and "gaussian" in .*model'),
        ("stop", {}, "bp.stop is early in .*a and paper in .*stop"),
        ("absent", {}, "there is no store at .*absent"),
        ("a", {"output": tmp_path / "seed"}, "exists already"),
        ("a", {"output": a / "inside"}, "would change .*a, which is an input"),
        ("a", {"output": "memory://merged"}, "Merge into a folder"),
        ("a", {"only": {"c": [2, 3]}}, "no row has c = 3"),
        ("a", {"without": {"sise": 20}}, "cannot select by 'sise'"),
        ("a", {"without": {"solver": "bp"}}, "leave no row"),
        ("a", {"only": "c=2"}, "must be a dict"),
    ]:
        with pytest.raises(kfactor.InputError, match=message):
            kfactor.merge(a, tmp_path / other, **{"output": out} | options)
    with pytest.raises(kfactor.InputError, match="a table has no samples"):
        kfactor.merge(kfactor.open_results(a), output=out)
    assert contents(tmp_path) == before and not out.exists()


KILLED_AT = """
import os, sys, kfactor
from kfactor.store.writing.volumes import LocalVolume
left, write = int(sys.argv[1]), LocalVolume.write
def counted(self, contents):
    global left
    write(self, contents)
    left -= 1
    left or os.kill(os.getpid(), 9)
LocalVolume.write = counted
kfactor.merge("a", output="out")
"""


def test_a_merge_that_is_killed_leaves_no_store(tmp_path, shared_ray):
    run(SMALL, tmp_path / "a")
    # After the first chunk, and after the very last file.
    for writes in (1, 5):
        done = subprocess.run([sys.executable, "-c", KILLED_AT, str(writes)], cwd=tmp_path)
        assert done.returncode == -9 and not (tmp_path / "out").exists()
    assert list(tmp_path.glob(".out.merging-*/zarr.json"))
    kfactor.merge(tmp_path / "a", output=tmp_path / "out")
    assert sorted(os.listdir(tmp_path)) == ["a", "out"]
    assert_same(tmp_path / "a", tmp_path / "out")
