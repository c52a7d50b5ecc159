"""Read a store, fit its curves and draw them, without Ray.

Names load on first use, so that importing this package costs neither matplotlib nor numba.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
