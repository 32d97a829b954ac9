"""Each model's formulas, written by hand as plain functions in its chapter's symbols.

A model's functions take the data first, then the frequencies w if they add up over the
rows, and then the parameters. The expected information takes no response, since it
averages over it. A score has an entry for each free parameter, in that same order.

``counts``, ``mixture`` and ``symmetric`` hold what several models share.
"""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
