"""What can be planted. A new structure is a class, and a line here."""

from .kinds import Bipartite, Cycle, Structure

STRUCTURES: dict[str, Structure] = {
    "factor": Structure(),
    "cycle": Cycle(),
    "bipartite": Bipartite(),
}
