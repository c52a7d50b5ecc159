"""A store says which code wrote it."""

import json
import os
import subprocess
import sys
from pathlib import Path

import kfactor
from kfactor.sweep.cluster.staging import staged_package
from kfactor.tasks.common import provenance

ASK = (
    "import json; from kfactor.tasks.common.provenance import *; print(json.dumps(own_versions()))"
)


def versions_in(folder):
    # Without the site's hooks, the editable install cannot stand in for this copy.
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(folder), *sys.path[1:]])}
    done = subprocess.run([sys.executable, "-SP", "-c", ASK], env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_results_name_the_version_the_source_and_the_commit():
    versions = json.loads(kfactor.evaluate(k=1, c=1, lam=9).versions)
    assert versions["kfactor-sweep"] == kfactor.__version__
    assert versions["kfactor-source"] == provenance.source_hash()
    if (Path(__file__).parents[3] / ".git").exists():
        words = ["git", "rev-parse", "HEAD"]
        head = subprocess.check_output(words, cwd=Path(__file__).parent, text=True).strip()
        assert versions["kfactor-commit"].removesuffix("+changes") == head


def test_a_jobs_copy_is_the_same_code_until_it_is_edited():
    with staged_package() as code:
        path = Path(code, "tasks/errors.py")
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
        assert versions_in(Path(code).parent) == provenance.own_versions()
        path.write_bytes(path.read_bytes() + b"EDITED = True")
        Path(code, provenance.COMMIT_FILE).unlink(missing_ok=True)
        edited = versions_in(Path(code).parent)
    assert edited["kfactor-source"] != provenance.source_hash() and "kfactor-commit" not in edited
