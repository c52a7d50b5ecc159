"""Writing a store, and reading it back to resume. docs/store.md describes the format."""

from ...analysis.store_format.rows import Row
from .view import StoreView
from .writer import Store

__all__ = ["Row", "Store", "StoreView"]
