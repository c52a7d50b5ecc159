"""A submitted job's plugins, as files for its folder."""

import sys
from pathlib import Path

from ...tasks.plugins.fingerprint import Fingerprint
from ...tasks.plugins.loading import Plugins, code_of
from ...tasks.plugins.shipping import pack

#: A plugin's file that brings back the classes and functions that were given as such.
_UNPACKER = """\
import sys

from kfactor import InputError
from kfactor.tasks.plugins.shipping import unpack

if sys.version_info[:2] != {version!r}:
    raise InputError(
        "classes and functions can be sent only to the Python that made them, which is "
        "{version[0]}.{version[1]}. Put them in a file, and pass that"
    )
globals().update((f"plugin_{{i}}", each) for i, each in enumerate(unpack({packed!r})))
"""


def plugin_files(plugins: Plugins) -> tuple[list[str], dict[str, bytes]]:
    """The paths for the job to load, and the contents of those and of the modules that they use.

    A file goes as text, and so suits any Python on the cluster.
    """
    everything = [*plugins.solvers.values(), *plugins.observables.values()]
    modules = {name for each in everything for name in Fingerprint(code_of(each)).modules}
    loaded, files = [], {}
    for number, (path, contents) in enumerate(plugins.files.items()):
        loaded.append(f"plugins/{number}/{path.name}")
        for module in _beside(path, modules):
            files[f"plugins/{number}/{module.relative_to(path.parent).as_posix()}"] = (
                module.read_bytes()
            )
        files[loaded[-1]] = contents
    if objects := plugins.objects:
        packed = pack(objects, code=map(code_of, objects))
        loaded.append("plugins/objects.py")
        files[loaded[-1]] = _UNPACKER.format(version=sys.version_info[:2], packed=packed).encode()
    return loaded, files


def _beside(plugin: Path, modules: set[str]) -> list[Path]:
    """The files of those modules, or of their packages, that lie in the plugin's folder."""
    found = []
    for top in sorted({name.partition(".")[0] for name in modules}):
        found += [file for file in [plugin.with_name(f"{top}.py")] if file.is_file()]
        found += sorted(plugin.with_name(top).rglob("*.py"))
    return found
