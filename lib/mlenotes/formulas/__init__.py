"""Each model's formulas, written by hand as plain functions in the symbols of its chapter.

Every file keeps the same habits. The data come first, then their frequencies w, then the
parameters. The expected information takes no response, since it averages over it. A score or a
Hessian runs over the free parameters, in the order in which they are arguments.

``counts``, ``mixture``, ``symmetric`` and ``degrees_of_freedom`` hold what several files share.
"""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
