"""The front door: what it offers, how each name is documented, and what releases have promised."""

import dataclasses
import importlib
import inspect
import re
import subprocess
import sys
from importlib.metadata import version

import pytest
from support.docstrings import run_examples

import kfactor

READERS = "open_histograms open_instances open_results open_thresholds open_traces"
#: Never remove a name from here.
RELEASED = {
    "analysis": f"{READERS} extrapolate_error extrapolate_threshold fit_collapse fit_drift "
    "fit_singularity merge plot_collapse plot_error plot_extrapolation plot_fraction "
    "plot_histogram plot_phase_diagram plot_singularity plot_thresholds plot_trace report",
    "analysis.inference": "NoFactorError PlantedGraph Solution generate solve",
    "analysis.inference.graphfiles": "Graph ReadOptions read_graph",
    "analysis.reading": READERS,
    "sweep": "InputError KFactorError NoFactorError Outcome PlantedGraph Solution Spec Submission "
    "bisect evaluate export generate init load_spec predict preview run solve status submit",
    "sweep.cli": "app main",
    "sweep.graphfiles": "Graph ReadOptions read_graph",
    "sweep.solving": "NoFactorError PlantedGraph Solution generate solve",
    "sweep.spec": "Axes SolverTable Spec SpecSource check_memory load_model load_spec "
    "machine_memory",
    "sweep.store": "Row Store StoreView",
    "tasks.errors": "InputError KFactorError",
    "tasks.solver": "Advice Batch Column Correction Job Point Settings Solver Summary",
    "tasks.theory": "CRITICAL_TEMPERATURE LABELS at_least_one criterion cutoff_amplitude "
    "dense_thinning drift_velocity hard_fields no_measurable_edges predict pruning_number "
    "singularity_amplitude swamped_error thresholds",
    "tasks.exact.factor": "minimum_factor",
    "tasks.families": "FAMILIES Weights",
    "tasks.instance_solver": "Answer InstanceSettings InstanceSolver",
    "tasks.families.custom": "Custom Law",
}
NEAR_THE_EDGE = [2, 5, 6, 7, 7.4, 7.6, 7.7, 7.8, 7.85, 7.9, 7.93, 7.95, 7.97, 9]


@pytest.mark.parametrize("module", RELEASED)
def test_released_imports_keep_working(module):
    found = importlib.import_module(f"kfactor.{module}")
    assert [name for name in RELEASED[module].split() if not hasattr(found, name)] == []


def test_the_top_package_has_every_public_name():
    assert sorted(kfactor.__all__) == sorted([*kfactor.sweep.__all__, *kfactor.analysis.__all__])
    for package in (kfactor.sweep, kfactor.analysis):
        assert all(getattr(kfactor, name) is getattr(package, name) for name in package.__all__)
    assert kfactor.__version__ == version("kfactor-sweep")


def test_importing_it_loads_nothing_heavy():
    script = """
import sys, kfactor
assert not {"ray", "numba", "numpy", "xarray"} & set(sys.modules)
from kfactor.tasks.solver import registry
for name in [*registry.SWEEP_SOLVERS, *registry.PROBES]:
    registry.solver_type(name)
assert not {"ray", "numba"} & set(sys.modules)
kfactor.evaluate(k=2, c=2, lam=5)
assert "ray" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def section(thing, title):
    found = re.search(
        rf"^{title}\n-+\n(.*?)(?=^\w[\w ]*\n-{{3}}|\Z)", inspect.getdoc(thing), re.S | re.M
    )
    return found[1] if found else ""


@pytest.mark.parametrize("name", kfactor.__all__)
def test_help_explains_every_argument(name):
    thing = getattr(kfactor, name)
    if inspect.isfunction(thing):
        wanted, text = set(inspect.signature(thing).parameters), section(thing, "Parameters")
        assert section(thing, "Returns")
    else:
        fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
        wanted = {field.name for field in fields if not field.name.startswith("_")}
        text = section(thing, "Attributes")
    headings = re.findall(r"^([*\w][^:\n]*)", text, re.M)
    assert wanted - set(re.findall(r"\w+", " ".join(headings))) == set()
    assert ">>> " in section(thing, "Examples")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("examples")


@pytest.fixture
def beside_a_store(folder, monkeypatch, shared_ray):
    """The working folder holds the store that the examples read."""
    monkeypatch.chdir(folder)
    if not (folder / "sweep.zarr").exists():
        grid = {"k": 2, "c": 2, "lam": [2, 5, 9]}
        population = {"n": 2000, "stderr": 2e-3, "max_iterations": 200}
        graphs = {"n": [50, 100, 200, 400], "instances": 100}
        kfactor.run({"grid": grid, "population": population, "bp": graphs}, "sweep.zarr")
        spec = {"grid": grid | {"lam": NEAR_THE_EDGE}, "density": {}, "bisect": {"edge": "upper"}}
        kfactor.run(spec, "sweep.zarr")
        kfactor.bisect(spec, "sweep.zarr")


# That of submit needs a cluster, and runs with the tests that have one.
@pytest.mark.parametrize("name", [name for name in kfactor.__all__ if name != "submit"])
def test_the_examples_run(name, beside_a_store):
    import matplotlib.pyplot as plt

    run_examples(getattr(kfactor, name))
    plt.close("all")


def test_results_show_as_tables_in_a_notebook(beside_a_store):
    text = "# <b>mine</b>\n[grid]\nk = 2\nc = 2\nlam = 5\n[density]"
    assert "0.01511894" in kfactor.run(text, "sweep.zarr")._repr_html_()
    assert "Points finished" in kfactor.status("sweep.zarr")._repr_html_()
    assert "Nothing to compute" in kfactor.preview(text, "sweep.zarr")._repr_html_()
    assert "&lt;b&gt;mine" in kfactor.load_spec(text)._repr_html_()


@pytest.mark.parametrize("table", ["results", "instances", "traces", "histograms", "thresholds"])
def test_every_table_goes_to_netcdf_and_back(beside_a_store, tmp_path, table):
    import xarray as xr

    read = getattr(kfactor, f"open_{table}")
    whole = [read("sweep.zarr")]
    whole += [] if table in ("results", "thresholds") else [read("sweep.zarr", k=7)]
    flat = [x.reset_index("point") if "point" in x.indexes else x for x in whole]
    for dataset in flat:
        dataset.to_netcdf(tmp_path / "saved.nc")
        assert xr.load_dataset(tmp_path / "saved.nc").equals(dataset)
    kfactor.export("sweep.zarr", tmp_path / "exported.NC", table=table)
    assert xr.load_dataset(tmp_path / "exported.NC").identical(flat[0])
