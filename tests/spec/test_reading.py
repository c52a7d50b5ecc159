"""Good specs: what they come to, in every way that one can be saved or given."""

import codecs
import dataclasses
import math
import pickle
import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
import pytest
from annotated_types import Ge
from hypothesis import given, settings
from hypothesis import strategies as st

from kfactor.spec.ensemble import load_model
from kfactor.spec.searches import BisectOptions, RefineOptions
from kfactor.sweep import InputError, init, load_spec
from kfactor.tasks.bp.solver import BeliefPropagation
from kfactor.tasks.solver import Settings, registry

TEXT = """\
seed = 7  # café
[grid]
k = [2, 1]
c = [inf, 2, 2.0]
lambda = { start = 0.1, stop = 0.5, num = 5 }
estimator = ["symbol", "block"]
[bp]
n = [1e3, 250]
instances = 1e6
[density]
[refine]
[bisect]
edge = "upper"
"""


def with_lam(lam):
    return load_spec({"grid": {"k": 2, "c": 2, "lam": lam}, "bp": {"n": 10}})


def test_values():
    spec = load_spec(TEXT)
    assert (spec.seed, spec.model.family, spec.model.structure) == (7, "exponential", "factor")
    assert dataclasses.astuple(spec.grid) == (
        (1, 2),
        (2.0, math.inf),
        (0.1, 0.2, 0.3, 0.4, 0.5),
        ("block", "symbol"),
        {},
    )
    assert {name: t.n for name, t in spec.solvers.items()} == {
        "bp": (250.0, 1000.0),
        "density": (math.inf,),
    }
    assert repr(spec.solvers["bp"].settings.instances) == "1000000"
    assert (spec.refine.points, spec.bisect.edge) == (12, ("upper",))
    assert spec.text == TEXT
    assert pickle.loads(pickle.dumps(spec)) == spec


def test_curves_pass_over_estimators_that_a_solver_lacks():
    spec = load_spec(TEXT)
    curves = spec.curves()
    assert len(set(curves)) == len(curves) == 2 * 4 * 2 + 4
    assert {p.estimator for p in curves if p.solver == "density"} == {"block"}
    job = spec.job(curves[0]._replace(lam=0.1))
    assert (job.seed, job.settings.instances, job.point.lam) == (7, 10**6, 0.1)


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (b"", "utf-16-le"),
        (b"", "utf-16-be"),
        (codecs.BOM_UTF32_LE, "utf-32-le"),
        (b"", "cp1252"),
    ],
)
def test_encodings(tmp_path, mark, encoding, newline):
    path = tmp_path / "spec.toml"
    path.write_bytes(mark + TEXT.replace("\n", newline).encode(encoding))
    assert load_spec(path).text == TEXT


def test_python_values_give_text_that_loads_to_the_same_spec():
    spec = load_spec(
        {
            "model": {
                "family": "custom",
                "planted": {"dist": "expon", "scale": "1/λ"},
                "noise": {"dist": "uniform", "scale": np.float64(2)},
            },
            "seed": np.int64(3),
            "grid": {"k": range(1, 3), "c": (2, math.inf), "lam": np.linspace(0.1, 1, 7)},
            "bp": {"n": {"start": 10, "stop": 100, "num": 2, "log": True}, "stderr": None},
        }
    )
    assert spec.grid.lam == tuple(np.linspace(0.1, 1, 7))
    assert load_spec(spec.text) == spec
    assert load_spec(spec) is spec


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(
    st.floats(1e-6, 1e3), st.floats(1e-6, 1e3), st.integers(1, 30), st.integers(2, 7), st.booleans()
)
def test_a_finer_range_holds_the_coarser(start, stop, steps, finer, log):
    coarse, fine = (
        with_lam({"start": start, "stop": stop, "num": num + 1, "log": log}).grid.lam
        for num in (steps, steps * finer)
    )
    assert set(coarse) <= set(fine)
    expected = (np.geomspace if log else np.linspace)(start, stop, steps + 1)
    assert all(np.isclose(coarse, value, rtol=1e-11, atol=0).any() for value in expected)


def test_ranges_hit_the_values_that_people_type():
    assert with_lam({"start": 1e-3, "stop": 10, "num": 5, "log": True}).grid.lam == (
        0.001, 0.01, 0.1, 1.0, 10.0,
    )  # fmt: skip
    assert with_lam({"start": 2, "stop": 2, "num": 9}).grid.lam == (2.0,)
    sizes = {"n": {"start": 100, "stop": 1e4, "num": 5, "log": True}}
    spec = load_spec(
        {"grid": {"k": {"start": 1, "stop": 3, "num": 3}, "c": 2, "lam": 1}, "bp": sizes}
    )
    assert repr(spec.grid.k) == "(1, 2, 3)"
    assert spec.solvers["bp"].n == (100, 316, 1000, 3162, 10000)


def test_zero_has_one_sign():
    spec = load_spec("[model]\nfamily='gaussian'\n[grid]\nk=2\nc=2\nlam=-0.0\n[density]")
    assert repr(spec.grid.lam) == "(0.0,)"


def test_a_model_without_a_signal_says_what_it_ignores(caplog):
    spec = load_spec(TEXT + '[model]\nfamily = "unweighted"')
    assert (spec.grid.lam, spec.refine) == ((0.0,), None)
    assert "grid.lambda is ignored" in caplog.text
    assert "[refine] is ignored" in caplog.text


def test_bisection_needs_no_signal():
    spec = load_spec({"grid": {"k": 2, "c": 2}, "density": {}}, bisect=True)
    assert spec.grid.lam == ()
    with pytest.raises(InputError, match=r"grid\.lam is missing"):
        load_spec(spec)


def test_a_model_alone():
    model, seed, axes = load_model({"seed": 4, "model": {"family": "gaussian"}, "grid": {"c": 3}})
    assert (model.family, seed, axes) == ("gaussian", 4, {"lam": (), "c": (3.0,)})


def test_every_commented_line_of_the_template_is_valid():
    text = re.sub(r"(?m)^# (?=\[|\w+ = (?!\"custom))", "", init())
    spec = load_spec(text.replace('family = "exponential"', 'family = "custom"'))
    assert set(spec.solvers) == set(registry.SWEEP_SOLVERS)
    assert spec.model.planted.dist == "expon"
    assert init().isascii()


@dataclass(frozen=True, kw_only=True)
class AnnealingSettings(Settings):
    steps: Annotated[int, Ge(10)] = 100
    cooling: Literal["linear", "geometric"] = "linear"


class Annealing(BeliefPropagation):
    settings_type = AnnealingSettings


def test_a_registered_solver_gets_a_table(monkeypatch):
    monkeypatch.setitem(registry.SWEEP_SOLVERS, "annealing", f"{__name__}:Annealing")
    grid = {"grid": {"k": 2, "c": 2, "lam": 1}}
    spec = load_spec(grid | {"annealing": {"n": 10, "steps": 1e3}})
    assert spec.solvers["annealing"].settings == AnnealingSettings(steps=1000)
    with pytest.raises(InputError, match=r"annealing\.steps must be at least 10, not 9"):
        load_spec(grid | {"annealing": {"n": 10, "steps": 9}})


MANUAL = (Path(__file__).parents[2] / "docs/reference/spec.md").read_text()


def test_the_manuals_examples():
    whole, model, swept = re.findall(r"```toml\n(.*?)```", MANUAL, re.DOTALL)
    assert len(load_spec(whole).curves()) == 36
    assert load_model(model)[0].planted.dist == "gamma"
    assert len(load_spec(swept + "[density]").curves()) == 5
    exec(re.search(r"```python\n(.*?)```", MANUAL, re.DOTALL)[1], names := {})
    assert len(names["spec"].grid.lam) == 8


def test_the_manual_gives_every_key_with_its_default():
    documented = set()
    for key, cell in re.findall(r"(?m)^\|[^|]*\| `(\w+)` \| ([^|]*) \|", MANUAL):
        if cell != "required":
            text = cell.strip("`") if "`" in cell else cell.replace(",", "")
            value = None if cell == "none" else tomllib.loads(f"value = {text}")["value"]
            documented.add((key, tuple(value) if isinstance(value, list) else value))
    kinds = [registry.solver_type(name).settings_type for name in registry.SWEEP_SOLVERS]
    tables = [kind() for kind in (*kinds, RefineOptions, BisectOptions)]
    assert documented == {pair for table in tables for pair in dataclasses.asdict(table).items()}
