"""Values that differ only by rounding are one point."""

import numpy as np
import pytest

import kfactor
from kfactor.tasks.common.rounding import rounded

ODD = 0.1 + 0.2


def run(store, **grid):
    spec = {"grid": {"k": 2, "c": 2} | grid, "bp": {"n": 20, "instances": 3}}
    return kfactor.run(spec, store, progress=False)


def test_numpys_range_meets_the_typed_values(tmp_path, shared_ray):
    run(tmp_path, lam=0.3, c=0.3, temperature=0.3)
    assert run(tmp_path, lam=np.arange(0.1, 0.35, 0.1), c=[ODD, 0.3], temperature=ODD).computed == 2
    assert kfactor.open_results(tmp_path).lam.values.tolist() == [0.1, 0.2, 0.3]


def test_a_value_of_numpys_still_selects_from_its_curve():
    point = {"solver": "exact", "k": 2, "c": 2, "n": 20}
    results = kfactor.evaluate(**point, lam=[0.2, ODD], instances=2)
    assert results.sel(**point, estimator="block").sel(lam=ODD).lam == results.sel(lam=0.3).lam


@pytest.mark.parametrize(("first", "second"), [(1 / 3, rounded(1 / 3)), (rounded(1 / 3), 1 / 3)])
def test_a_long_value_is_kept_and_meets_a_ranges(tmp_path, shared_ray, first, second):
    run(tmp_path, lam=first)
    assert run(tmp_path, lam=second).computed == 0
    assert kfactor.open_results(tmp_path).lam.item() == first


def test_a_store_that_holds_such_a_value_keeps_it(tmp_path, shared_ray):
    old, new = tmp_path / "old", tmp_path / "new"
    run(old, lam=ODD)
    for lam in (ODD, 0.3):
        assert run(old, lam=lam).computed == 0
    assert kfactor.status(old).solvers["bp"].points["waiting"] == 0
    assert run(old, lam=0.3, c=[2, 3]).computed == 1
    results = kfactor.open_results(old)
    assert results.lam.values.tolist() == [ODD, ODD] and results.sel(lam=0.3).sizes["point"] == 2
    run(new, lam=0.3)
    for output in (None, tmp_path / "merged"):
        with pytest.warns(match="same seed share 1 point"):
            assert kfactor.merge(old, new, output=output).sizes["point"] == 2


@pytest.mark.filterwarnings("ignore:Runs with the same seed")
def test_a_merged_store_with_both_spellings_has_one_value(tmp_path, shared_ray):
    old, new, both = (tmp_path / name for name in ("old", "new", "both"))
    run(old, lam=ODD, c=[2, 3])
    spec = {"grid": {"k": 2, "c": 2, "lam": [0.3, 1]}, "bp": {"n": 20, "instances": 9}}
    kfactor.run(spec, new, progress=False)
    merged = kfactor.merge(old, new, output=both)
    for lam in (0.3, ODD):
        assert merged.sel(lam=lam).c.values.tolist() == [2, 3]
        assert kfactor.open_results(both, lam=lam).c.values.tolist() == [2, 3]
    assert kfactor.merge(old, both).sizes["point"] == 3
    assert kfactor.merge(old, new, output=tmp_path / "rest", without={"lam": 0.3}).lam == 1
    tables = [kfactor.open_instances(store, c=2, lam=0.3) for store in (old, new)]
    for order in (tables, tables[::-1]):
        assert (kfactor.merge(order).weight.values == tables[1].weight.values).all()
