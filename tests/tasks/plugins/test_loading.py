"""What is taken as a plugin, what is refused, and when its code counts as changed."""

import ast
import sys
import types

import pytest
from support.own_code import ANYWHERE, EXAMPLE, written

import kfactor
from kfactor.store.format import rows, series
from kfactor.store.format.tables import POINTS, PROBES
from kfactor.tasks.plugins.loading import load_plugins
from kfactor.tasks.solver import Point
from kfactor.tasks.solver.names import taken_names

SOLVER = """
import functools
import numba
from scipy import stats

SCALE = 2.0
TABLE = np.arange(3.0)
LAW = stats.gamma(2)

@numba.njit(fastmath=False)
def kernel(x):
    return x + 1

@functools.cache
def cached(x=3):
    return [x * item for item in (1, 2)]

class Base(kfactor.IndependentSolver):
    def shift(self):
        return 10

class Mine(Base):
    "Its docstring."
    name = "mine"
    parameters = {"width": 1.0}
    observables = {"error": "a label"}

    def sample(self, rng):
        # A comment.
        drawn = LAW.rvs(random_state=rng) + np.sqrt(TABLE[1])
        return {"error": SCALE * kernel(drawn) + cached()[0] + self.shift()}

def unrelated():
    return 5
"""


def code(folder, text):
    return load_plugins(written(folder, text)).solvers["mine"].code


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("SCALE = 2.0", "SCALE = 2.5"),
        ("arange(3.0)", "arange(4.0)"),
        ("gamma(2)", "gamma(3)"),
        ("stats.gamma", "stats.chi2"),
        ("x + 1", "x - 1"),
        ("fastmath=False", "fastmath=True"),
        ("x=3", "x=4"),
        ("(1, 2)", "(2, 1)"),
        ("return 10", "return 11"),
        ("np.sqrt", "np.exp"),
        ('"width": 1.0', '"width": 2.0'),
    ],
)
def test_whatever_can_change_a_sample_changes_the_fingerprint(tmp_path, old, new):
    assert code(tmp_path, SOLVER) != code(tmp_path, SOLVER.replace(old, new))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("# A comment.", "# Another,\n\n        # on two lines."),
        ("Its docstring.", "Another."),
        ("a label", "another label"),
        ("return 5", "return 6"),
        ("Mine", "Renamed"),
        ('name = "mine"', 'name = "mine"; title = "Mine"; revision = 3; same_as = "abc"'),
    ],
)
def test_nothing_else_does(tmp_path, old, new):
    assert code(tmp_path, SOLVER) == code(tmp_path, SOLVER.replace(old, new))


@pytest.mark.parametrize(
    ("text", "old", "new"),
    [
        ("from numpy import tanh as USED", "tanh", "exp"),
        ("from math import exp as USED", "math", "cmath"),
        ("from scipy.special import erf as USED", "erf", "expit"),
        ("from scipy import interpolate as i; USED = i.CubicSpline([0, 1], [0, 3])", "3", "4"),
        ("USED = stats.multivariate_normal([0], [[3]])", "3", "4"),
        ("from types import SimpleNamespace as N; USED = N(a=N(b=3))", "3", "4"),
        ("import collections as c; USED = c.namedtuple('P', 'a b')(1, 2)", "a b", "b a"),
        ("import collections as c; USED = c.defaultdict(lambda: 3)", "3", "4"),
        ("import pandas; USED = pandas.Series([1], index=[3])", "3", "4"),
        ("USED = lambda: 0; USED.scale = 3", "3", "4"),
        ("USED = {'a': 3}.get", "3", "4"),
        ("USED = eval('lambda: 3', {})", "3", "4"),
    ],
)
def test_any_object_counts_with_all_that_it_holds(tmp_path, text, old, new):
    solver = SOLVER.replace("return 10", "return USED")
    first, again, other = (code(tmp_path, solver + x) for x in (text, text, text.replace(old, new)))
    assert first == again != other


def test_a_logger_does_not_count(tmp_path):
    text = SOLVER.replace("return 10", "LOG.info('')") + "import logging\n"
    text += "LOG = logging.getLogger(__name__)\n"
    assert code(tmp_path, text) == code(tmp_path, text + "# A comment.")


def test_each_file_gets_the_module_beside_it_as_it_is_now(tmp_path):
    text = "import neighbour" + SOLVER.replace("return 10", "return neighbour.VALUE")
    for folder, value in [("one", 1), ("other", 2), ("other", 3)]:
        (tmp_path / folder).mkdir(exist_ok=True)
        (tmp_path / folder / "neighbour.py").write_text(f"VALUE = {value}")
        assert load_plugins(written(tmp_path / folder, text)).solvers["mine"].shift(None) == value
    del sys.modules["neighbour"]


def test_a_loaded_spec_is_refused_once_its_code_has_changed():
    value = [1.0]

    class Mine(kfactor.IndependentSolver):
        name, observables = "mine", {"error": "a label"}

        def sample(self, rng):
            return {"error": value[0]}

    spec = kfactor.load_spec({"grid": ANYWHERE, "mine": {"n": 2}}, plugins=[Mine])
    assert kfactor.evaluate(spec=spec, solver="mine").error == 1
    value[0] = 2.0
    with pytest.raises(kfactor.InputError, match="has changed since this spec was loaded"):
        kfactor.evaluate(spec=spec, solver="mine")


def test_a_notebook_and_a_file_agree_before_and_after_a_run(tmp_path, monkeypatch):
    path = written(tmp_path, SOLVER)
    monkeypatch.setitem(sys.modules, "__main__", notebook := types.ModuleType("__main__"))
    # A notebook compiles each statement by itself.
    for statement in ast.parse(path.read_text()).body:
        exec(compile(ast.Module([statement], []), "<cell>", "exec"), vars(notebook))
    kfactor.evaluate(**ANYWHERE, solver="mine", n=2, instances=2, plugins=[notebook.Mine])
    assert load_plugins([notebook.Mine]).solvers["mine"].code == code(tmp_path, SOLVER)


@pytest.mark.parametrize("place", ["top", "inside"])
def test_a_module_beside_the_file_counts(tmp_path, monkeypatch, place):
    text = SOLVER.replace("return 10", "return beside.value()")
    if place == "top":
        text = "import beside" + text
    else:
        text = text.replace("return beside", "import beside; return beside")
        monkeypatch.syspath_prepend(tmp_path)
    found = set()
    for value in ("1", "1000"):
        (tmp_path / "beside.py").write_text(f"def value():\n    return {value}\n")
        found.add(code(tmp_path, text))
        sys.modules.pop("beside", None)
    assert len(found) == 2


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_from_windows_is_the_same_plugin(tmp_path, encoding):
    text = EXAMPLE.read_text(encoding="utf-8").replace("\n", "\r\n")
    (tmp_path / "my plugin.py").write_bytes(text.encode(encoding))
    copy, original = load_plugins(tmp_path / "my plugin.py"), load_plugins([EXAMPLE, EXAMPLE])
    assert [x.code for x in copy.solvers.values()] == [x.code for x in original.solvers.values()]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("SCALE = 2.0", "SCALE = 2 / 0", r"mine.py, line 8, in <module>: ZeroDivisionError"),
        ("SCALE = 2.0", "SCALE = = 2", r"mine.py, line 8: SyntaxError"),
        ("SCALE = 2.0", "raise SystemExit(3)", r"mine.py, line 8, in <module>: SystemExit"),
        ("import numba", "import no_such", "No module named 'no_such'"),
        ('name = "mine"', "", "Mine needs a plain word"),
        ('name = "mine"', 'name = "../mine"', "Mine needs a plain word"),
        ('name = "mine"', 'name = "bp"', "'bp' is taken"),
        ('name = "mine"', 'name = "mine"; revision = 1.5', "revision must be a whole number"),
        *(
            ("def shift", f"{name} = 1\n    def shift", f"has a use for the name '{name}'")
            for name in ("probe", "size", "columns", "model", "threads", "memory", "code")
        ),
        ("def sample", "def sampel", "lacks the method sample"),
        ('{"error": "a label"}', '["error"]', "observables must be a dict"),
        ('{"error": "a label"}', "{}", "observables must be a dict"),
        ('"error": "a label"', '"status": "a label"', "'status' cannot name an observable"),
        ('"error": "a label"', '"Width": "a label"', "two of its .* are called width"),
        ('"width"', '"lam"', "'lam' cannot name a parameter"),
        ('"width"', '"a/b"', "'a/b' cannot name a parameter"),
        ('"width": 1.0', '"width": "wide"', "default of width must be a finite number"),
        ("SCALE = 2.0", "SCALE = __import__('threading').Lock()", "cannot be sent to the workers"),
        ("def unrelated", "@kfactor.observable\ndef unrelated", r"must take \(instance, estimate"),
        ("def unrelated()", "@kfactor.observable\ndef weight(a, b)", "'weight' cannot name an obs"),
        ("def unrelated()", "@kfactor.observable\ndef mmse(a, b)", "name of one of kfactor's own"),
    ],
)
def test_a_bad_plugin_is_refused_with_its_cause(tmp_path, old, new, message):
    with pytest.raises(kfactor.InputError, match=message):
        load_plugins(written(tmp_path, SOLVER.replace(old, new)))


def test_what_is_no_plugin_is_refused(tmp_path):
    other = written(tmp_path, SOLVER.replace("x + 1", "x"), "other.py")
    for sources, message in [
        (tmp_path / "absent.py", "cannot read the plugin .*absent.py"),
        (tmp_path, "cannot read the plugin"),
        (written(tmp_path, "", "empty.py"), "defines nothing"),
        ([3], "a plugin is a Python file"),
        ([written(tmp_path, SOLVER), other], "two plugins define the solver mine"),
    ]:
        with pytest.raises(kfactor.InputError, match=message):
            load_plugins(sources)


def test_every_column_of_a_store_is_a_taken_name():
    point = Point("bp", "block", 1, 1.0, 1.0, 2.0)
    tables = [rows.row_table(name, {}, None) for name in (POINTS, PROBES)]
    tables += [rows.threshold_table(()), series.batch_table([((point, 1, 1), 0, 1)])]
    assert {name for table in tables for name in table.columns} <= taken_names(by_parameters=True)
    assert tables[0].columns.keys() <= taken_names(by_parameters=False)
    attributes = {name for name in dir(point) if not name.startswith("_")}
    assert attributes <= taken_names(by_parameters=True)
