"""The published methods, each as itself, returning the reliability with its workings.

They take the question of `bddrel.reliability` (`G`, `terminals`, `sources`, `p`, `q`, `node_p`,
`node_q`), with `t` and `availability` for failure models and `time_limit` in seconds. Values may
be floats, Fractions or sympy symbols. A question outside a method's scope raises `InputError`,
and one past its size or time limit `TooLargeError`; both name a method that fits.

The names are listed in `__init__.pyi` and imported on first use.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
