"""What one command or function understands, the others do too."""

import pytest
from typer.testing import CliRunner

import kfactor
from kfactor.sweep.cli import app

SPEC = {"grid": {"k": 2, "c": 2, "lam": 3}, "exact": {"n": 20, "instances": 3}}


def test_a_time_limit_may_be_a_text(tmp_path, shared_ray):
    assert kfactor.run(SPEC, tmp_path, time_limit="30m", progress=False).computed == 1
    with pytest.raises(kfactor.InputError, match="soon"):
        kfactor.run(SPEC, tmp_path, time_limit="soon", progress=False)


def test_solve_and_generate_take_c_as_predict_does(tmp_path):
    def command(words):
        result = CliRunner().invoke(app, words.split())
        assert result.exit_code == 0, result.output

    for name, flag in (("short", "-c"), ("long", "--c")):
        command(f"generate -n 20 -k 2 {flag} 3 --lam 4 -o {tmp_path / name}.csv")
        command(f"solve {tmp_path / name}.csv -k 2 {flag} 3 --lam 4 -o {tmp_path / name}.out.csv")
    for ending in ("csv", "out.csv"):
        assert (tmp_path / f"short.{ending}").read_text() == (
            tmp_path / f"long.{ending}"
        ).read_text()


def test_a_misspelt_argument_is_answered_with_the_right_one():
    with pytest.raises(kfactor.InputError, match=r"lamda.*\blam\b"):
        kfactor.evaluate(k=2, c=2, lamda=3)
