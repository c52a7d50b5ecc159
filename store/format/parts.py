"""Which parts of a divided spec a store holds, and whether each is finished."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import NamedTuple, TypedDict

from ...tasks.common.formatting import inflected


class Task(NamedTuple):
    """What a writer has come to do: "run" or "bisect", for the whole spec or for one part."""

    command: str
    #: Is the same for all the parts of one division of the work.
    division: str = ""
    part: int = 0
    parts: int = 1


class PartEntry(TypedDict):
    """A part that has begun."""

    command: str
    division: str
    part: int
    parts: int
    finished: bool


def with_task(entries: list[PartEntry], task: Task, *, finished: bool) -> list[PartEntry]:
    """The entries once a task has begun or finished. It ends any other division of its command."""
    if not (task.division or finished):
        return entries
    same = (task.division, task.parts)
    kept = [x for x in entries if x["command"] != task.command or _division(x)[1:] == same]
    if not task.division:
        return kept
    return joined([*kept, PartEntry(**task._asdict(), finished=finished)])


def _division(entry: PartEntry) -> tuple[str, str, int]:
    return entry["command"], entry["division"], entry["parts"]


def joined(entries: Iterable[PartEntry]) -> list[PartEntry]:
    """Each part once, in order; finished if it is anywhere."""
    ordered = sorted(entries, key=lambda x: (_division(x), x["part"], x["finished"]))
    return list({(_division(entry), entry["part"]): entry for entry in ordered}.values())


def shortfalls(entries: Iterable[PartEntry]) -> Iterator[str]:
    """A sentence for each division that is not whole."""
    divisions = [(key, list(group)) for key, group in groupby(joined(entries), _division)]
    for (command, _, parts), group in divisions:
        missing = sorted(set(range(parts)) - {entry["part"] for entry in group})
        unfinished = [entry["part"] for entry in group if not entry["finished"]]
        states = {"missing": missing, "unfinished": unfinished}
        if clauses := [f"{_named(found)} {state}" for state, found in states.items() if found]:
            sentence = f"Of the {parts} parts of `kfactor {command}`, {', and '.join(clauses)}."
            if sum(key[0] == command for key, _ in divisions) > 1:
                sentence += " The other parts were cut from another spec, or in another number."
            yield sentence


def _named(parts: list[int]) -> str:
    """Such as "parts 1,4-6 are", in the form that `sbatch --array` takes."""
    runs = [[x for _, x in run] for _, run in groupby(enumerate(parts), lambda p: p[1] - p[0])]
    listed = ",".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
    return f"{inflected(len(parts), 'part')} {listed} {inflected(len(parts), 'is', 'are')}"
