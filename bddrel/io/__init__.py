"""Files to networkx graphs and back, one module a format.

A format's module lists what its file holds as tables of records (`records`). `roles` and `fields`
find what the columns mean, and `assembly` builds the graph, in the same way for every format.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
