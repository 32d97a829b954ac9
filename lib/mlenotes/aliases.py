"""Type names shared by the whole library."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

from numpy.typing import NDArray

# Matplotlib is slow to import, and is loaded only when something is drawn.
if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
else:
    Axes = Any

Array: TypeAlias = NDArray[Any]
#: A list, array, Series or DataFrame, not yet checked.
Data: TypeAlias = Any
#: Parameter values by name; each is a float or an array.
Params: TypeAlias = Mapping[str, Any]
ScalarFunction: TypeAlias = Callable[[Array], float]
ArrayFunction: TypeAlias = Callable[[Array], Array]
