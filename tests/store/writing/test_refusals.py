"""What a store refuses, and that it is then left as it was."""

import errno
import fcntl
import json
import shutil

import pytest
import xarray as xr
import zarr
from support import stores
from support.stores import A, B, Stop, finished, play, view, writer

from kfactor.store.reading import open_results
from kfactor.store.writing import locks
from kfactor.tasks.errors import InputError, KFactorError
from kfactor.tasks.model import Model


def custom(scale):
    laws = {"planted": {"dist": "expon", "scale": scale}, "noise": {"dist": "uniform"}}
    return Model.from_dict({"family": "custom", **laws})


def check_refused(folder, message, *, location=None, openers=(writer, view), **changes):
    before = stores.contents(folder), sorted(folder.rglob("*"))
    for opener in openers:
        with pytest.raises(InputError, match=message):
            opener(location or folder, **changes)
    assert (stores.contents(folder), sorted(folder.rglob("*"))) == before


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"seed": 2}, "seed is 1 in the store and 2 in the spec"),
        (
            {"model": Model(family="gaussian")},
            'family is "exponential" in the store and "gaussian"',
        ),
        ({"model": Model(structure="cycle"), "seed": 0}, "seed is 1.*; model.structure is"),
        ({"settings": {"bp": Stop(stop="paper")}}, 'bp.stop is "early" in the store and "paper"'),
    ],
)
def test_another_sweep_is_refused_by_name(tmp_path, changes, message):
    check_refused(play(tmp_path), message, **changes)


def test_a_custom_law_is_compared_parameter_by_parameter(tmp_path):
    writer(tmp_path, model=custom("1/lam")).close()
    writer(tmp_path, model=custom("1/lam")).close()
    check_refused(tmp_path, 'model.planted.scale is "1/lam" in the store', model=custom("2/lam"))


def test_samples_with_other_columns_are_not_extended(tmp_path):
    class Changed(stores.Graphs):
        columns = {"error": stores.Column("f4", "error")}  # noqa: RUF012

    check_refused(play(tmp_path), "instances .* other columns", solver_type={"bp": Changed}.get)


def test_a_later_spec_may_add_solvers_and_change_budgets(tmp_path):
    play(tmp_path)
    writer(tmp_path, spec="# more", settings={"exact": Stop(stop="paper")}).close()
    assert open_results(tmp_path).specs == ["seed = 1\n", "# more"]
    writer(tmp_path, settings={"bp": Stop(instances=99)}).close()
    assert open_results(tmp_path).specs == ["# more", "seed = 1\n"]
    check_refused(tmp_path, "exact.stop", settings={"exact": Stop()})


@pytest.mark.parametrize("seed", [0, 2**53 + 1, 2**64 - 1])
def test_seeds_keep_all_their_bits(tmp_path, seed):
    writer(tmp_path, seed=seed).close()
    assert open_results(tmp_path).seed == xr.open_zarr(tmp_path).seed == seed
    check_refused(tmp_path, f"seed is {seed} in", seed=seed ^ 1)


@pytest.mark.parametrize(
    "fill",
    [
        lambda path: (path / "thesis.tex").write_text("mine"),
        lambda path: (path / "data").mkdir(),
        lambda path: (path / "zarr.json").write_text("[1, 2"),
        lambda path: (path / "zarr.json").write_text("null"),
        lambda path: (path / "zarr.json").mkdir(),
        lambda path: zarr.create_group(path, attributes={"format_version": 1}),
        lambda path: zarr.create_group(path, zarr_format=2),
    ],
)
def test_a_folder_that_is_not_a_store_is_untouched(tmp_path, fill):
    fill(tmp_path)
    check_refused(tmp_path, "is not a kfactor store", openers=(writer, view, open_results))


def test_a_file_is_not_a_store(tmp_path):
    (tmp_path / "notes").write_text("mine")
    for location in (tmp_path / "notes", tmp_path / "notes" / "below"):
        check_refused(tmp_path, "a store is a folder", location=location)


def test_a_part_of_a_store_is_not_a_store(tmp_path):
    check_refused(play(tmp_path), "not a kfactor store", location=tmp_path / "journal")


def test_a_newer_format_is_untouched(tmp_path):
    root = json.loads((play(tmp_path) / "zarr.json").read_text())
    root["attributes"]["format_version"] = 4
    (tmp_path / "zarr.json").write_text(json.dumps(root))
    check_refused(tmp_path, "format 4.*Upgrade", openers=(writer, view, open_results))


@pytest.mark.parametrize(
    ("location", "message"), [("", "empty"), ("nonesuch://a/b", "cannot open"), ("s3://", "bucket")]
)
def test_a_location_that_makes_no_sense(location, message):
    with pytest.raises(InputError, match=message):
        writer(location)


def test_a_view_and_a_reader_create_nothing(tmp_path):
    empty = view(tmp_path / "new")
    assert (empty.rows(), empty.thresholds(), empty.checkpoints(), empty.ranges(A)) == (
        {},
        [],
        {},
        [],
    )
    with pytest.raises(InputError, match="there is no store"):
        open_results(tmp_path / "new")
    assert not list(tmp_path.iterdir())


def test_paths_as_people_give_them(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    name = "a b/[λ]*#?%20.zarr"
    with writer(name + "/") as store:
        monkeypatch.chdir("/")
        store.commit(**finished(A))
    (tmp_path / "link").symlink_to(tmp_path / name)
    for location in (f"~/{name}", f"file://{tmp_path}/{name}", tmp_path / "link"):
        assert open_results(location).sizes["point"] == 1


@pytest.mark.parametrize("kernel_locks", [True, False])
def test_a_second_writer_is_refused_until_the_first_has_closed(tmp_path, monkeypatch, kernel_locks):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, "no locks here")

    if not kernel_locks:
        monkeypatch.setattr(fcntl, "flock", unsupported)
    with writer(tmp_path) as first:
        with pytest.raises(InputError, match=r"another writer \(process \d+ on"):
            writer(tmp_path)
        first.commit(**finished(A))
    assert not (tmp_path / locks.LEASE).exists()
    play(tmp_path, [finished(B)])
    assert view(tmp_path).rows().keys() == {A, B}


def test_a_writer_whose_store_was_replaced_stops(tmp_path):
    first = writer(tmp_path / "s")
    shutil.rmtree(tmp_path / "s")
    play(tmp_path / "s")
    before = stores.contents(tmp_path)
    with pytest.raises(KFactorError, match="removed, or taken over"):
        first.commit(**finished(B))
    first.close()
    assert stores.contents(tmp_path) == before


def test_the_users_own_files_in_a_store_are_kept(tmp_path):
    own = [play(tmp_path) / name for name in ("report.html", "notes.partial", "checkpoints/mine")]
    for path in own:
        path.write_text("mine")
    play(tmp_path)
    assert [path.read_text() for path in own] == ["mine"] * 3


def test_a_copy_of_a_store_in_use_is_free(tmp_path):
    with writer(tmp_path / "a") as store:
        store.commit(**finished(A))
        play(shutil.copytree(tmp_path / "a", tmp_path / "b"), [finished(B)])
    assert view(tmp_path / "b").rows().keys() == {A, B}
