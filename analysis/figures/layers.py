"""What each call has drawn on one axes, so that the title and the legend tell them all apart."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.lines import Line2D

from .layout import Entries
from .palette import GREY
from .predictions import PREDICTED, dotted
from .preferences import line_width, marker_size
from .series import Scheme
from .text import typeset


class Layer(Artist):
    """The record of one call. As an unseen artist, it goes when its axes are cleared."""

    def __init__(self, scheme: Scheme, y: str, entries: Mapping[str, Line2D]) -> None:
        super().__init__()
        self.set(visible=False, in_layout=False)
        self.scheme, self.y = scheme, y
        #: The legend's entries for all but the series.
        self.entries = dict(entries)


def layers_of(ax: Axes) -> list[Layer]:
    """The calls so far, in order."""
    return [artist for artist in ax.get_children() if isinstance(artist, Layer)]


def schemes_of(ax: Axes) -> list[Scheme]:
    """The series that are there already."""
    return [layer.scheme for layer in layers_of(ax)]


def common_words(layers: list[Layer]) -> list[str]:
    """The labels that every series of every layer has."""
    every = [layer.scheme.shared_words for layer in layers if len(layer.scheme)] or [[]]
    return [word for word in every[0] if all(word in words for words in every)]


def name_curves(ax: Axes) -> list[Entries]:
    """Label every series. Returns the legend, and a shorter one if there is any."""
    layers = layers_of(ax)
    tags = _tags(layers)
    curves: dict[str, Any] = {}
    ours = []
    for layer, tag in zip(layers, tags, strict=True):
        named = {}
        for artist, name in (pair for series in layer.scheme for pair in series.drawn):
            artist.set_label(label := _prefixed(tag, name))
            ours.append(artist)
            named[label] = _sample(artist)
        if short := layer.scheme.legend():
            named = {_prefixed(tag, name): handle for name, handle in short.items()}
        # As in matplotlib, an underscore keeps a label out of the legend.
        curves |= {x: handle for x, handle in named.items() if x and not x.startswith("_")}
    for handle, label in zip(*ax.get_legend_handles_labels(), strict=True):
        if not any(handle is artist for artist in ours):
            curves[label] = _sample(handle)
    curves |= _marks(ax)
    others = _other_entries(layers, tags)
    rest = {x: handle for x, handle in others.items() if not x.startswith(typeset(PREDICTED))}
    if len(others) - len(rest) < 2:
        return [curves | others]
    return [curves | others, curves | rest | {typeset(PREDICTED): dotted(GREY)}]


def _prefixed(tag: str, name: str) -> str:
    return ", ".join(filter(None, [tag, typeset(name)]))


def _sample(handle: Any) -> Any:
    """A line's key needs no error bar."""
    return handle[0] if isinstance(handle, tuple) and handle[0] else handle


def _tags(layers: list[Layer]) -> list[str]:
    """Each layer's label: the user's, or else what sets it apart from the other layers."""
    common, tags = common_words(layers), []
    for layer, model in zip(layers, _models(layers), strict=True):
        words = [model, *(word for word in layer.scheme.shared_words if word not in common)]
        own = [typeset(word) for word in words if word]
        if len({each.y for each in layers}) > 1:
            own.insert(0, layer.y)
        tags.append(", ".join(own) if layer.scheme.label is None else layer.scheme.label)
    # Two runs may differ in nothing that a label shows.
    names = [
        {_prefixed(tag, x.name) for x in a.scheme} for a, tag in zip(layers, tags, strict=True)
    ]
    uses = Counter(name for own in names for name in own)
    for place, own in enumerate(names):
        if any(uses[name] > 1 for name in own) and not tags[place].startswith("_"):
            tags[place] = _prefixed(tags[place], f"set {place + 1}")
    return tags


def _models(layers: list[Layer]) -> list[str]:
    """Each layer's model, in the fewest words that tell the models apart."""
    models = [layer.scheme.model_words for layer in layers]
    length = 0
    while len({words[:length] for words in models if words}) < len(set(filter(None, models))):
        length += 1
    return [", ".join(words[:length]) for words in models]


def _other_entries(layers: list[Layer], tags: list[str]) -> dict[str, Any]:
    """An entry says whose it is, unless all layers have the like."""
    looks = [{(name, to_hex(x.get_color())) for name, x in a.entries.items()} for a in layers]
    entries = {}
    for layer, tag in zip(layers, tags, strict=True):
        for name, handle in layer.entries.items():
            shared = all((name, to_hex(handle.get_color())) in own for own in looks)
            whose = "" if shared or not tag or tag.startswith("_") else f" ({tag})"
            entries[typeset(name) + whose] = handle
    return entries


def _marks(ax: Axes) -> dict[str, Line2D]:
    """The entries for hollow points and fitted laws, if there are any."""
    looks: dict[str, dict[str, Any]] = {
        "undecided": {"marker": "o", "ms": marker_size(), "markerfacecolor": "white", "ls": ""},
        "fit": {"linewidth": line_width(0.75)},
    }
    drawn = {line.get_gid() for line in ax.lines}
    return {gid: Line2D([], [], color=GREY, **look) for gid, look in looks.items() if gid in drawn}
