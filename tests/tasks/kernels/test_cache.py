"""The cache of compiled kernels, in fresh processes."""

import os
import shutil
import subprocess
import sys

SOURCE = """
from kfactor.tasks.kernels.jit import kernel
from .helper import step

@kernel
def moved(x):
    return step(x)
"""
HELPER = "from kfactor.tasks.kernels.jit import inline\nstep = inline(lambda x: x + {})\n"
PROGRAM = """
from toy.code import moved
print(moved(1), moved(0.5), sum(moved.stats.cache_misses.values()))
"""
NO_USER_NUMBERS = "import os, numba; del os.getuid\n"


def test_code_is_reused_from_any_path_but_not_if_damaged_or_for_other_sources_or_cpus(tmp_path):
    def answers_and_compilations(folder, *, prelude="", **variables):
        variables = os.environ | variables | {"KFACTOR_CACHE_DIR": str(tmp_path / "cache")}
        words = [sys.executable, "-B", "-c", prelude + PROGRAM]
        return subprocess.check_output(words, cwd=tmp_path / folder, env=variables, text=True)

    (tmp_path / "first/toy").mkdir(parents=True)
    (tmp_path / "first/toy/code.py").write_text(SOURCE)
    (tmp_path / "first/toy/helper.py").write_text(HELPER.format(1))
    assert answers_and_compilations("first") == "2 1.5 2\n"
    files = sorted(tmp_path.glob("cache/**/*.nbc"))

    shutil.copytree(tmp_path / "first", tmp_path / "second", copy_function=shutil.copy)
    assert answers_and_compilations("second", prelude=NO_USER_NUMBERS) == "2 1.5 0\n"
    assert sorted(tmp_path.glob("cache/**/*.nbc")) == files

    content = files[0].read_bytes()
    files[0].write_bytes(content[:500] + bytes(500) + content[1000:])
    assert answers_and_compilations("second") == "2 1.5 1\n"
    assert answers_and_compilations("second", NUMBA_CPU_NAME="generic") == "2 1.5 2\n"

    (tmp_path / "second/toy/helper.py").write_text(HELPER.format(2))
    assert answers_and_compilations("second") == "3 2.5 2\n"
