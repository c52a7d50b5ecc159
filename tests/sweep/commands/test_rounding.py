"""Values that differ only by rounding are one point."""

import numpy as np
import pytest

import kfactor
from kfactor.spec import axes
from kfactor.tasks.common.rounding import rounded

ODD = 0.1 + 0.2


def run(store, **grid):
    spec = {"grid": {"k": 2, "c": 2} | grid, "bp": {"n": 20, "instances": 3}}
    return kfactor.run(spec, store, progress=False)


def test_numpys_range_meets_the_typed_values(tmp_path, shared_ray):
    run(tmp_path, lam=0.3, c=0.3, temperature=0.3)
    assert run(tmp_path, lam=np.arange(0.1, 0.35, 0.1), c=[ODD, 0.3], temperature=ODD).computed == 2
    assert kfactor.open_results(tmp_path).lam.values.tolist() == [0.1, 0.2, 0.3]
    one, other = (kfactor.generate(n=20, k=2, c=2, lam=lam) for lam in (0.3, ODD))
    assert (one.weights == other.weights).all()


@pytest.mark.parametrize(("first", "second"), [(1 / 3, rounded(1 / 3)), (rounded(1 / 3), 1 / 3)])
def test_a_long_value_is_kept_and_meets_a_ranges(tmp_path, shared_ray, first, second):
    run(tmp_path, lam=first)
    assert run(tmp_path, lam=second).computed == 0
    assert kfactor.open_results(tmp_path).lam.item() == first


def test_a_store_that_holds_such_a_value_keeps_it(tmp_path, shared_ray, monkeypatch):
    old, new = tmp_path / "old", tmp_path / "new"
    with monkeypatch.context() as as_released:
        as_released.setattr(axes, "as_meant", lambda value: value)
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
