"""The part of a spec that describes the ensemble: its seed, its model and its grid."""

import contextlib
import logging
import os
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Annotated, Any

from annotated_types import Ge, Lt

from ..tasks.common.formatting import shown
from ..tasks.common.options import on_command_line, option, plugin_option
from ..tasks.errors import InputError
from ..tasks.families import family_names
from ..tasks.families.expression import VARIABLES, parse
from ..tasks.model import Model
from ..tasks.solver.names import check_name
from ..tasks.solver.registry import SPEC_KEYS, solver_names
from ..tasks.structures import STRUCTURES
from . import document as toml
from .axes import Axis, Degree, Estimator, NoiseDegree, Parameter, Signal, Temperature
from .errors import SpecError
from .hints import nearest
from .limits import MOST_POINTS
from .values import read_choice, read_table, read_value

_Seed = Annotated[int, Ge(0), Lt(2**63)]
_AXES = {
    "k": Degree,
    "c": NoiseDegree,
    "lam": Signal,
    "estimator": Estimator,
    "temperature": Temperature,
}
_log = logging.getLogger(__name__)


def read_model(value: Any) -> Model:
    """The model of a [model] table."""
    table = read_table(value, key="model", known=("family", "structure", "planted", "noise"))
    for key, choices in (("family", family_names()), ("structure", STRUCTURES)):
        if key in table:
            read_choice(table[key], choices, key=f"model.{key}")
    model = Model.from_dict(table)
    for name in model.parameters:
        try:
            check_name(name, parameter=True, owner=_user_of(model, name))
        except InputError as error:
            raise InputError(f"{error}{nearest(name, VARIABLES)}") from None
    return model


def _user_of(model: Model, name: str) -> str:
    """The key of the first formula that uses this name."""
    laws = {"planted": model.planted, "noise": model.noise}
    return next(
        f"model.{side}.{key}"
        for side, law in laws.items()
        for key, formula in (law.parameters if law else ())
        if isinstance(formula, str) and name in parse(formula)[1]
    )


def no_value(model: Model, name: str, *, advice: str) -> str:
    """The message for a name in a formula that has no value, and so may be a slip."""
    hint = nearest(name, [*VARIABLES, "lambda", "pi"])
    return f"{_user_of(model, name)} uses {name!r}, which has no value: {advice}{hint}"


def _read_grid(value: Any, model: Model, declared: Collection[str]) -> dict[str, Axis]:
    kinds = _AXES | dict.fromkeys(sorted({*model.parameters, *declared}), Parameter)
    table = read_table(value, key="grid", known=[*kinds, "lambda"])
    if "lam" in table and "lambda" in table:
        raise SpecError(
            "grid.lam and grid.lambda are the same axis: give one of them",
            "grid.lam",
            "grid.lambda",
        )
    axes = {name: Axis(f"grid.{name}", kind, []) for name, kind in kinds.items()}
    for key, given in table.items():
        name = "lam" if key == "lambda" else key
        axes[name] = Axis.read(given, kinds[name], key=f"grid.{key}")
    if not model.needs_lam:
        if axes["lam"]:
            _log.warning("%s is ignored: these weights do not depend on it", axes["lam"].key)
        axes["lam"] = Axis("grid.lam", Signal, [0.0])
    return axes


def check_count(axes: Iterable[Axis | None], *, points: int = 0) -> None:
    """Refuse too many points, or an axis with too many values, before any is built."""
    every = [axis for axis in axes if axis]
    if (count := max([points, *map(len, every)])) > MOST_POINTS:
        longest = sorted((axis for axis in every if len(axis) > 1), key=len, reverse=True)
        lengths = ", ".join(f"{axis.key} has {len(axis):,} values" for axis in longest)
        raise SpecError(
            f"the grid has {count:,} points, above the limit of {MOST_POINTS:,} ({lengths})",
            *(axis.key for axis in longest),
        )


def read_ensemble(
    document: dict[str, Any], declared: Collection[str] = ()
) -> tuple[int, Model, dict[str, Axis]]:
    """The seed, the model, and the axes of the grid, which may have those that solvers declare."""
    seed = read_value(document.get("seed", 1), _Seed, key="seed")
    model = read_model(document.get("model", {}))
    return seed, model, _read_grid(document.get("grid", {}), model, declared)


@contextlib.contextmanager
def opened(source: object) -> Iterator[tuple[dict[str, Any], str | None]]:
    """A spec's tables, and its text if it has any. Errors in the block get the file's name."""
    name = ""
    try:
        if isinstance(source, Mapping):
            text = None
        elif isinstance(source, str) and "\n" in source:
            text = toml.tidy(source)
        elif isinstance(source, str | os.PathLike):
            name = f"{os.fspath(source)}: "
            text = toml.tidy(toml.read_text(source))
        else:
            raise InputError(f"a spec is a path, TOML text or a dict, not {type(source).__name__}")
        document = toml.plain(source) if text is None else toml.parse(text)
        if not document:
            raise InputError("the spec is empty; `kfactor init` prints one to start from")
        yield document, text
    except InputError as error:
        if not name:
            raise
        raise InputError(f"{name}{error}") from None


def _may_be_plugin(name: str, value: Any) -> bool:
    return isinstance(value, dict) and not nearest(name, SPEC_KEYS)


def check_tables(document: dict[str, Any], solvers: Sequence[str]) -> None:
    """Refuse any key at the top that is neither the spec's own nor one of these solvers."""
    known = [*SPEC_KEYS, *solvers]
    try:
        read_table(document, key="", known=known)
    except SpecError as error:
        name = next(name for name in document if name not in known)
        if not _may_be_plugin(name, document[name]) or nearest(name, known):
            raise
        raise InputError(f"{error}. For a solver of your own, pass {plugin_option()}") from None


def load_model(source: Any) -> tuple[Model, int, dict[str, tuple[float, ...]]]:
    """A spec's model, its seed, and its axes `lam`, `c` and the model's own, empty if absent.

    It needs no solver, and passes over the tables and axes of plugins.
    """
    if isinstance(getattr(source, "model", None), Model):
        # A Spec that has been loaded already.
        names = ("lam", "c", *source.model.parameters)
        return source.model, source.seed, {name: source.grid.values(name) for name in names}
    with opened(source) as (document, _):
        known = [*SPEC_KEYS, *solver_names()]
        plugins = [x for x in document if x not in known and _may_be_plugin(x, document[x])]
        check_tables(document, [*solver_names(), *plugins])
        grid = document.get("grid")
        declared = grid.keys() - {*_AXES, "lambda"} if plugins and isinstance(grid, dict) else ()
        seed, model, axes = read_ensemble(document, declared)
        check_count(axes.values())
        return model, seed, {name: axes[name].build() for name in ("lam", "c", *model.parameters)}


def check_parameters(parameters: Any, known: Collection[str]) -> dict[str, Any]:
    """The argument `parameters` of a function, as a dict of the known names."""
    if parameters is None:
        return {}
    if not isinstance(parameters, Mapping):
        raise InputError(f'parameters must be a dict, as in {{"a": 2}}, not {shown(parameters)}')
    for name in map(str, parameters):
        if name in _AXES or name in ("n", "lambda"):
            raise InputError(f"{name} is no parameter: give it with {option(name)}")
        if name not in known:
            listed = f"the parameters here are {', '.join(known)}" if known else "there are none"
            raise InputError(f"{shown(name)} is no parameter: {listed}{nearest(name, known)}")
    return toml.plain(parameters)


def model_at(model: Model, axes: Mapping[str, Sequence[float]], parameters: Any) -> Model:
    """The model with one value for each of its parameters: the given one, or else the grid's."""
    given, values = check_parameters(parameters, model.parameters), {}
    for name in model.parameters:
        found = list(axes[name])
        if name in given:
            found = list(Axis.read(given[name], Parameter, key=name).build())
        how = f"--set {name}=VALUE" if on_command_line() else f'parameters={{"{name}": ...}}'
        if not found:
            raise InputError(no_value(model, name, advice=f"pass {how}"))
        if len(found) > 1:
            raise InputError(f"{name} has {len(found)} values, and one is needed: pass {how}")
        values[name] = found[0]
    return model.at(values)
