"""Exact network reliability on binary decision diagrams.

The public names are those in `__all__` here, in `bddrel.classic` and in `bddrel.plot`. All else is
internal. The names are listed in `__init__.pyi` and imported on first use.
"""

import lazy_loader

__version__ = "1.0.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
