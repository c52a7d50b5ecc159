import json
import math

import pytest
from typer.testing import CliRunner

from kfactor.sweep import InputError, load_spec
from kfactor.sweep.cli import app

MODEL = "[model]\nfamily = 'custom'\nnoise = { dist = 'uniform', scale = 'c' }\nplanted = %s"


def predict(words, *more):
    return CliRunner().invoke(app, ["predict", *words.split(), *map(str, more)])


def figures(words, *more):
    result = predict(f"--json {words}", *more)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout, parse_constant=pytest.fail)


@pytest.mark.parametrize("k", [1, 2, 10])
def test_the_dense_limit_is_4k(k):
    found = figures(f"--k {k} --c inf --lam 3")
    assert found["lam_plus"] == pytest.approx(4 * k, rel=1e-9)
    assert found["c"] is found["lam_minus"] is found["pruning_number"] is None


def test_figures_at_a_signal():
    found = figures("--k 2 --c 3 --lam 1.5 --family gaussian")
    assert found["lam_plus"] == pytest.approx(2 * math.sqrt(math.log(6)))
    assert found["bhattacharyya"] == pytest.approx(math.exp(-(1.5**2) / 8))
    assert (found["pruning_number"], found["phase"]) == (6, "partial recovery")


def test_custom_laws_come_from_a_spec(tmp_path):
    (spec := tmp_path / "model.toml").write_text(MODEL % "{ dist = 'expon', scale = '1/lam' }")
    custom, built_in = figures("--k 2 --c 2 --spec", spec), figures("--k 2 --c 2")
    for edge in ("lam_minus", "lam_plus"):
        assert custom[edge] == pytest.approx(built_in[edge], rel=1e-6)


def test_the_table_tells_a_missing_edge_from_an_infinite_figure():
    def last_words(words):
        return [line.split()[-1] for line in predict(words).stdout.splitlines()]

    assert last_words("--k 2 --c inf")[:6] == ["exponential", "2", "inf", "0", "none", "8"]
    assert last_words("--k 2 --c inf --family gaussian --lam 1")[-2] == "-inf"
    assert last_words("--k 1 --c 0.5 --lam 1")[-2] == "inf"


@pytest.mark.parametrize(
    ("words", "planted", "cause"),
    [
        ("--k 0 --c 2", None, "k must be at least 1"),
        ("--k 2 --c 2 --temperature -1", None, "temperature must be at least 0"),
        ("--k 2 --c 0", None, "c must be greater than 0"),
        ("--k 2 --c nan", None, "c must be a number"),
        ("--k 2 --c 2 --lam 0", None, "lam must be finite and above 0"),
        ("--k 2 --c 2 --lam inf", None, "lam must be finite"),
        ("--k 2 --c 2 --family gausian", None, "did you mean 'gaussian'"),
        ("--k 2 --c 2 --family custom", None, "--spec"),
        ("--k 2 --c 2 --family gaussian", "{ dist = 'expon' }", "not both"),
        ("--k 2 --c 2", "{ dist = 'expon', scale = 'lam/n' }", "uses n"),
        ("--k 2 --c 2", "{ dist = 'expon', scale = '-lam' }", "not defined"),
    ],
)
def test_bad_input(tmp_path, words, planted, cause):
    (spec := tmp_path / "model.toml").write_text(MODEL % planted)
    result = predict(words, *(["--spec", spec] if planted else []))
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr


def test_laws_with_no_dense_limit_are_refused_before_any_work(tmp_path):
    (spec := tmp_path / "model.toml").write_text(
        MODEL % "{ dist = 'expon', scale = '1/lam + 1/log(c)' }"
        + "\n[grid]\nk = 2\nc = inf\nlam = 2\n[density]"
    )
    result = predict("--k 2 --c inf --spec", spec)
    assert result.exit_code == 2 and "no dense limit" in result.stderr
    for bisect in (False, True):
        with pytest.raises(InputError, match="no dense limit"):
            load_spec(spec, bisect=bisect)
    spec.write_text(spec.read_text().replace("[density]", "[exact]\nn = 50"))
    assert load_spec(spec).grid.c == (math.inf,)
