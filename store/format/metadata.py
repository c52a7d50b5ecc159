"""The zarr.json files that show a manifest's tables to any Zarr reader."""

import json
import posixpath
from collections.abc import Mapping
from typing import Any

from .manifest import Manifest
from .snapshot import array_key
from .tables import COORDINATES, key_of

#: Zarr v3 has three ways to name an array's first chunk. A column is replaced by writing it under
#: a name that is not in use; the root's metadata then switches all columns at once.
SLOTS = {
    "c/0": {"name": "default", "configuration": {"separator": "/"}},
    "c.0": {"name": "default", "configuration": {"separator": "."}},
    "0": {"name": "v2", "configuration": {"separator": "."}},
}
#: The usual name, which every column of a closed store has.
HOME = "c/0"

Node = dict[str, Any]


def array_node(
    *,
    dtype: str,
    dimension: str,
    rows: int,
    chunk_rows: int,
    slot: str,
    attributes: Mapping[str, Any],
    compressed: bool = True,
) -> Node:
    """The metadata of a one-dimensional array."""
    if dtype == "string":
        codecs = [{"name": "vlen-utf8", "configuration": {}}]
    else:
        codecs = [{"name": "bytes", "configuration": {"endian": "little"}}]
    if compressed:
        codecs.append({"name": "zstd", "configuration": {"level": 1, "checksum": True}})
    fill = "NaN" if dtype.startswith("float") else {"string": "", "bool": False}.get(dtype, 0)
    return {
        "zarr_format": 3,
        "node_type": "array",
        "shape": [rows],
        "data_type": dtype,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": [chunk_rows]}},
        "chunk_key_encoding": SLOTS[slot],
        "fill_value": fill,
        "codecs": codecs,
        "attributes": attributes,
        "dimension_names": [dimension],
    }


def _group_node(attributes: Mapping[str, Any], members: Mapping[str, Node] | None) -> Node:
    node: Node = {"zarr_format": 3, "node_type": "group", "attributes": attributes}
    if members is not None:
        inline = {"kind": "inline", "must_understand": False, "metadata": members}
        node["consolidated_metadata"] = inline
    return node


def _nodes(manifest: Manifest) -> dict[str, Node]:
    """Every group and array below the root, by path."""
    nodes = {"checkpoints": _group_node({}, {})}
    for name, table in manifest.tables.items():
        group, dimension = posixpath.split(name)
        while group:
            nodes[group] = _group_node({}, {})
            group = posixpath.dirname(group)
        coordinates = COORDINATES if dimension == "batch" else key_of(name)
        coordinates = (*coordinates, *table.get("parameters", ()))
        for column, entry in table["columns"].items():
            attributes = {"long_name": entry["long_name"]}
            if coordinates and column not in coordinates:
                attributes["coordinates"] = " ".join(coordinates)
            if column == "batch_count":
                attributes["sample_dimension"] = "sample"
            nodes[array_key(name, column)] = array_node(
                dtype=entry["dtype"],
                dimension=dimension,
                rows=table["rows"],
                chunk_rows=table["chunk_rows"],
                slot=entry.get("slot", HOME),
                attributes=attributes,
            )
    nodes["journal"] = _group_node(manifest.sealed(), {})
    if manifest.commits:
        nodes[f"journal/{manifest.journal}"] = array_node(
            dtype="string",
            dimension="commit",
            rows=manifest.commits,
            chunk_rows=1,
            slot="c.0",
            attributes={"long_name": "rows not yet in the tables, as JSON"},
        )
    # zarr-python needs the members of a group to be adjacent.
    return dict(sorted(nodes.items(), key=lambda item: (item[0].count("/"), item[0].split("/"))))


def root_document(manifest: Manifest) -> bytes:
    """The root zarr.json, with the metadata of everything below it."""
    return json.dumps(_group_node(manifest.attributes(), _nodes(manifest))).encode()


def member_documents(manifest: Manifest) -> dict[str, bytes]:
    """The other zarr.json files, for readers that start below the root or ignore what it lists."""
    nodes = _nodes(manifest)
    documents = {}
    for path, node in nodes.items():
        if path == "checkpoints":
            # Checkpoints come and go between commits, so they are found by listing.
            node = _group_node({}, None)
        elif node["node_type"] == "group":
            prefix = f"{path}/"
            members = {p.removeprefix(prefix): n for p, n in nodes.items() if p.startswith(prefix)}
            node = _group_node(node["attributes"], members)
        documents[f"{path}/zarr.json"] = json.dumps(node).encode()
    return documents
