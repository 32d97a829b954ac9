"""A model pickles as its data and options, and is built from them again when it is loaded."""

from collections.abc import Mapping
from functools import cached_property
from inspect import signature
from typing import Any

from mlenotes import compatibility, saving
from mlenotes.aliases import Array


class Picklable:
    """Attributes that a reader's own code has added are saved too, just as they are."""

    weights: Array
    _constructor_arguments: Mapping[str, Any] = {}

    def __getstate__(self) -> dict[str, Any]:
        ours = _library_class(type(self))
        arguments, attributes = {}, self._uncached(ours)
        if not _is_base(ours):
            arguments = dict(self._constructor_arguments)
            if "weights" in signature(ours).parameters and (self.weights != 1).any():
                arguments["weights"] = self.weights
            rebuilt = vars(ours(**arguments))
            attributes = {name: value for name, value in attributes.items() if name not in rebuilt}
        return saving.numbered({"arguments": arguments, "attributes": attributes})

    def __setstate__(self, state: dict[str, Any]) -> None:
        ours = _library_class(type(self))
        if saving.format_of(state) == 1:
            state = compatibility.model_from_format_1(None if _is_base(ours) else ours, state)
        vars(self).update(state["attributes"])
        if state["arguments"]:
            ours.__init__(self, **state["arguments"])

    def _uncached(self, cls: type) -> dict[str, Any]:
        """The attributes, without the cached properties that ``cls`` has."""
        return {
            name: value
            for name, value in vars(self).items()
            if not isinstance(getattr(cls, name, None), cached_property)
        }


def _library_class(cls: type) -> Any:
    """The class itself or, if it is a reader's, the one of ours that it extends."""
    return next(base for base in cls.__mro__ if base.__module__.startswith("mlenotes."))


def _is_base(cls: type) -> bool:
    return cls.__module__.startswith("mlenotes.models.base.")
