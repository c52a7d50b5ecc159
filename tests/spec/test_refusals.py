"""Bad specs: each is refused with its key and the cause."""

import copy
import math
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.stats._distr_params import distcont

from kfactor.spec import axes, laws
from kfactor.spec.memory import check_memory
from kfactor.sweep import InputError, load_spec
from kfactor.tasks.families.law import Law
from kfactor.tasks.model import Model

GOOD = {"grid": {"k": 2, "c": 2, "lam": [1, 2]}, "bp": {"n": 100}}
CUSTOM = "model = { family = 'custom', noise = { dist = 'norm' }, planted = %s }\n"


def changed(text):
    """The good spec with these TOML keys set."""
    spec = copy.deepcopy(GOOD)
    for key, value in tomllib.loads(text).items():
        spec[key] = spec.get(key, {}) | value if isinstance(value, dict) else value
    return spec


def refusal(source, **options):
    with pytest.raises(InputError) as caught:
        load_spec(source, **options)
    return str(caught.value)


@pytest.mark.parametrize(
    ("change", "key", "cause"),
    [
        ("sead = 1", "sead", "did you mean 'seed'"),
        ("populaton.n = 10", "populaton", "did you mean 'population'"),
        ("bp.instance = 5", "bp.instance", "did you mean 'instances'"),
        ("bp.N = 5", "bp.N", "did you mean 'n'"),
        ("grid.lamda = 5", "grid.lamda", "did you mean 'lam'"),
        ("grid.lam = { start = 1, stop = 2, nums = 3 }", "grid.lam.nums", "did you mean 'num'"),
        ("model.family = 'gausian'", "model.family", "did you mean 'gaussian'"),
        ("model.family = ['gaussian']", "model.family", "must be 'exponential'"),
        ("grid.estimator = 'Block'", "grid.estimator", "did you mean 'block'"),
        ("bisect.edge = ['uper']", "bisect.edge", "did you mean 'upper'"),
        ("model.seed = 1", "model.seed", "at the top"),
        ("grid.n = 10", "grid.n", "in the table of a solver"),
        ("density.n = 10", "density.n", "a solver that has a size"),
        ("drift.n = 10", "drift", "not a known key"),
        ("grid.lambda = 1", "grid.lambda", "the same axis"),
        ("exact = true", "exact", "must be a table"),
        ("exact = {}", "exact.n", "missing"),
        ("grid.k = [2, 3]\nbp.n = [100, 101]", "bp.n = 101", "kN is odd"),
        ("grid.k = 100", "bp.n = 100", "above grid.k"),
        ("grid.k = 0", "grid.k", "at least 1"),
        ("grid.k = 2.5", "grid.k", "whole number"),
        ("grid.k = { start = 1, stop = 2, num = 3 }", "grid.k", "whole number"),
        ("grid.c = 0", "grid.c", "greater than 0"),
        ("grid.c = -inf", "grid.c", "greater than 0"),
        ("grid.c = [2, 101]", "grid.c = 101", "write c = inf"),
        ("grid.c = 'inf'", "grid.c", "without quotes"),
        ("grid.c = [[2]]", "grid.c", "must be a number"),
        ("grid.c = [2, nan]", "grid.c", "not nan"),
        ("bp.stderr = nan", "bp.stderr", "not nan"),
        ("bp.stderr = inf", "bp.stderr", "finite"),
        ("bp.n = inf", "bp.n", "whole number"),
        ("bp.instances = 0", "bp.instances", "at least 1"),
        ("grid.lam = inf", "grid.lam", "finite"),
        ("grid.lam = [0, 1]", "grid.lam", "above 0"),
        ("grid.lam = -1", "grid.lam", "at least 0"),
        ("grid.lam = []", "grid.lam", "empty"),
        ("bp.n = []", "bp.n", "empty"),
        ("grid.estimator = []", "grid.estimator", "empty"),
        ("bisect.edge = []", "bisect.edge", "empty"),
        ("grid.lam = { start = 1, stop = 2, num = 0 }", "grid.lam.num", "at least 1"),
        ("grid.lam = { start = 1, stop = 2 }", "grid.lam.num", "missing"),
        ("grid.c = { start = 1, stop = inf, num = 2 }", "grid.c.stop", "finite"),
        ("grid.lam = { start = 0, stop = 2, num = 3, log = true }", "grid.lam", "above 0"),
        ("grid.lam = { start = 1, stop = 2, num = 3, log = 1 }", "grid.lam.log", "boolean"),
        ("grid.k = true", "grid.k", "not true"),
        ("grid.c = [2, true]", "grid.c", "not true"),
        ("bp.stderr = true", "bp.stderr", "not true"),
        ("seed = false", "seed", "not false"),
        ("seed = -1", "seed", "at least 0"),
        ("seed = 1e17", "seed", "2^53"),
        ("seed = 2024-01-01", "seed", "whole number"),
        ("model.structure = 'cycle'\ngrid.k = [2, 4]", "grid.k = 4", "needs k = 2"),
        ("grid.c = inf\nbp.n = 1e6", "bp.n", "edges"),
        ("model.family = 'custom'", "model.planted", "missing"),
        (CUSTOM % "{ dist = 'norm', scale = 'lam - 1' }", "model.planted", "lam = 1"),
        (CUSTOM % "{ dist = 'norm', loc = 'lam/n' }" + "density = {}", "uses n", "[density]"),
        (
            CUSTOM % "{ dist = 'norm', loc = '1/(lam*c - 21)' }"
            + "grid.c = [2, 3, 4]\ngrid.lam = { start = 1, stop = 10, num = 10 }",
            "model.planted.loc",
            "c = 3, lam = 7",
        ),
        (
            CUSTOM % "{ dist = 'norm', loc = 'lam', scale = '(c - 50)^2' }"
            + "grid.c = inf\nbp.n = [10, 50, 100]",
            "model.planted",
            "c = 50",
        ),
    ],
)
def test_a_bad_key_is_named(change, key, cause):
    message = refusal(changed(change))
    assert key in message
    assert cause in message


def test_no_work():
    assert "no solver" in refusal({"grid": GOOD["grid"]})
    only_symbol = {
        "grid": GOOD["grid"] | {"estimator": "symbol"},
        "exact": {"n": 10},
    }
    assert "grid.estimator: there is nothing to run" in refusal(only_symbol)
    assert {p.solver for p in load_spec(only_symbol | {"bp": {"n": 10}}).curves()} == {"bp"}
    assert "grid.c is missing" in refusal({"grid": {"k": 2}, "density": {}})


def test_bisection_needs_laws_that_some_signal_defines():
    assert load_spec(changed(CUSTOM % "{ dist = 'norm', scale = 'lam - 5' }"), bisect=True)
    message = refusal(changed(CUSTOM % "{ dist = 'norm', scale = '-lam' }"), bisect=True)
    assert "model.planted: norm is not defined" in message


@pytest.mark.parametrize(
    "change",
    [
        "grid.lam = { start = 1, stop = 2, num = 1e15 }",
        "grid.lam = { start = 1, stop = 2, num = 100000000000000000000000 }",
        "grid.lam = { start = 1, stop = 2, num = 1e6 }\nbp.n = [10, 20, 30]",
        "grid.c = { start = 1, stop = 2, num = 2000 }\nrefine.points = 1000",
    ],
)
def test_too_many_points_are_refused_unbuilt(change, monkeypatch):
    monkeypatch.setattr(axes.Range, "__iter__", lambda _: pytest.fail("the range was built"))
    message = refusal(changed(change))
    assert "above the limit of 2,000,000" in message
    assert change[:6] in message


def test_a_million_points_of_custom_laws_build_few_of_them(monkeypatch):
    built, weights = [], Model.weights
    monkeypatch.setattr(Model, "weights", lambda m, **at: built.append(at) or weights(m, **at))
    thousand = "{ start = 1, stop = 2, num = 1000 }"
    grid = f"grid.c = {thousand}\ngrid.lam = {thousand}"
    spec = load_spec(changed(CUSTOM % "{ dist = 'norm', loc = 'lam' }" + grid))
    assert len(spec.curves()) * len(spec.grid.lam) == 10**6
    assert len(built) == 4


def test_every_scipy_law_can_be_checked_on_a_grid():
    for name, shapes in distcont:
        names = (getattr(stats, name).shapes or "").replace(",", " ").split()
        table = {shape: float(value) for shape, value in zip(names, shapes, strict=True)}
        law = Law.from_dict({"dist": name, **table, "scale": "lam"}, key="law")
        laws._check_everywhere(law, iter([{"lam": 1.0}, {"lam": 2.0}]), key="law")
        with pytest.raises(InputError, match="lam = -2"):
            laws._check_everywhere(law, iter([{"lam": 1.0}, {"lam": -2.0}]), key="law")


def test_memory():
    spec = load_spec({"grid": GOOD["grid"], "population": {"n": [1e3, 1e9]}})
    check_memory(spec, limit=1e12)
    with pytest.raises(InputError, match=r"population\.n = 1000000000 needs .* a node has 2.0 GB"):
        check_memory(spec, limit=2e9, where="a node")
    with pytest.raises(InputError, match=r"population\.n = 1000000000000 .* memory"):
        check_memory(load_spec({"grid": GOOD["grid"], "population": {"n": 1e12}}))
    with pytest.raises(InputError, match=r"bp\.n = 20000 needs .* c = inf"):
        check_memory(load_spec(changed("grid.c = [2, inf]\nbp.n = 2e4")), limit=1e9)


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("estimator = “block”", "straight quotes"),
        ("estimator = block", "need quotes"),
        ("lam = .5", "digit on both sides"),
        ("lam = 0,5", "with a point"),
        ("c = Inf", "write inf"),
        ("c = 10^3", "1e6"),
        ("λ = 2", "write lam"),
        ("k = 3", "given twice"),
    ],
)
def test_a_syntax_error_quotes_its_line(line, hint):
    message = refusal(f"[grid]\nk = 2\n{line}\n[density]\n")
    assert "line 3" in message
    assert hint in message
    assert message.endswith(line)


def test_files_that_are_no_spec(tmp_path):
    path = tmp_path / "spec.toml"
    assert refusal(path) == f"{path}: cannot read the spec: No such file or directory"
    assert "a folder" in refusal(tmp_path)
    for content, cause in [
        (b"", "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0", "not a text file"),
        (b"a = " + b"[" * 5000, "at most 8 deep"),
        (b"seed = " + b"9" * 5000, "at most 1,000 characters"),
    ]:
        path.write_bytes(content)
        assert cause in refusal(path)


KEYS = ["seed", "model", "model.family", "model.planted", "grid", "grid.k", "grid.c", "grid.lam"]
KEYS += ["grid.estimator", "bp", "bp.n", "bp.stderr", "bp.stop", "refine.points", "bisect.edge"]
SCALARS = st.sampled_from(
    [0, 1, 2, -1, 10**400, 1e308, 1e-320, 0.5, math.inf, math.nan, True, "", "x"]
)
RANGES = st.fixed_dictionaries(
    {"start": SCALARS, "stop": SCALARS, "num": SCALARS}, optional={"log": SCALARS}
)


@settings(max_examples=400, derandomize=True, deadline=None, database=None)
@given(st.sampled_from(KEYS), SCALARS | RANGES | st.lists(SCALARS | RANGES, max_size=2))
def test_any_value_is_taken_or_refused_plainly(key, value):
    spec = copy.deepcopy(GOOD)
    table, _, name = key.rpartition(".")
    (spec.setdefault(table, {}) if table else spec)[name] = value
    try:
        loaded = load_spec(spec)
    except InputError as error:
        assert name in str(error)
    else:
        assert load_spec(loaded.text) == loaded
