"""The type of an array whose elements the code around it explains."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
