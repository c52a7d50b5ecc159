"""How a spec is divided."""

import pytest

import kfactor
from kfactor.sweep.planners.shards import Shard, read_shard, share_of

SPEC = {
    "grid": {"k": [1, 2, 5], "c": [2, 5], "lam": {"start": 1, "stop": 8, "num": 8}},
    "bp": {"n": [100, 1000, 3000]},
    "population": {"n": [1000, 10_000, 30_000]},
    "density": {},
}


def shares(spec, parts, *, bisect=False):
    loaded = kfactor.load_spec(spec, bisect=bisect)
    return [share_of(loaded, Shard(part, parts), bisect=bisect) for part in range(parts)]


@pytest.mark.parametrize("parts", [1, 8, 13])
def test_each_point_is_in_one_part_and_the_parts_cost_alike(parts, tmp_path):
    points = [point for share in shares(SPEC, parts) for point in share.points]
    assert len(points) == len(set(points)) == 3 * 2 * 8 * 7
    previews = (kfactor.preview(SPEC, tmp_path, shard=(part, parts)) for part in range(parts))
    seconds = [sum(work.seconds for work in preview.work) for preview in previews]
    assert max(seconds) < 1.05 * min(seconds)


def test_every_part_gets_its_share_of_each_lam():
    spec = {"grid": SPEC["grid"] | {"k": 2, "c": list(range(1, 9))}, "bp": {"n": 100}}
    for share in shares(spec, 8):
        assert sorted(point.lam for point in share.points) == list(range(1, 9))


def test_a_populations_sizes_are_bisected_together():
    for share in shares(SPEC, 8, bisect=True):
        populations = [(x.k, x.c) for x in share.points if x.solver == "population"]
        assert all(populations.count(curve) == 3 for curve in populations)


def test_a_division_is_named_by_its_work():
    other = SPEC | {"density": {"rtol": 0.01}}
    names = [{share.division for share in shares(spec, 3)} for spec in (SPEC, other, dict(SPEC))]
    assert [len(each) for each in names] == [1] * 3 and names[0] == names[2] != names[1]


@pytest.mark.parametrize(
    "text", ["8/8", "-1/8", "1", "1/0", "a/b", "1/2/3", (0.5, 2), (True, 2), 3]
)
def test_a_bad_part_is_refused(text):
    with pytest.raises(kfactor.InputError, match="where I runs from 0 to N − 1"):
        read_shard(text)
