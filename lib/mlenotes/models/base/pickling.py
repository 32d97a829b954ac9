"""A library model pickles as its data and options, and is built from them again when loaded."""

from collections.abc import Callable, Mapping
from functools import cached_property
from inspect import signature
from typing import Any

from mlenotes import compatibility, saving
from mlenotes.aliases import Array


class Picklable:
    """A reader's own class pickles as any Python object does, but without the library's caches."""

    weights: Array
    _arguments: Callable[[], dict[str, Any]]

    def __getstate__(self) -> Any:
        cls: Any = type(self)
        if not is_ours(cls):
            state = super().__getstate__()
            ours = next(filter(is_ours, cls.__mro__))
            return uncached(state, ours) if isinstance(state, dict) else state
        arguments = self._arguments()
        if "weights" in signature(cls).parameters and (self.weights != 1).any():
            arguments["weights"] = self.weights
        attributes = _changes(uncached(vars(self), cls), vars(cls(**arguments)))
        return saving.numbered({"arguments": arguments, "attributes": attributes})

    def __setstate__(self, state: Any) -> None:
        if is_ours(type(self)):
            if saving.format_of(state) == 1:
                state = compatibility.model_from_format_1(type(self), state)
            if state["arguments"]:
                vars(self).update(vars(type(self)(**state["arguments"])))
                vars(self).update(_changes(state["attributes"], vars(self)))
        elif hasattr(super(), "__setstate__"):
            super().__setstate__(state)  # type: ignore[misc]
        else:
            attributes, slots = state if isinstance(state, tuple) else (state, {})
            vars(self).update(compatibility.without_old_caches(attributes))
            for name, value in slots.items():
                setattr(self, name, value)


def is_ours(cls: type) -> bool:
    return cls.__module__.startswith("mlenotes.")


def uncached(attributes: Mapping[str, Any], cls: type) -> dict[str, Any]:
    """Without the values of the class's cached properties."""
    return {
        name: value
        for name, value in attributes.items()
        if not isinstance(getattr(cls, name, None), cached_property)
    }


def _changes(attributes: Mapping[str, Any], rebuilt: Mapping[str, Any]) -> dict[str, Any]:
    """The attributes that were added after the model was built, or settings that were changed."""
    return {
        name: value
        for name, value in attributes.items()
        if name not in rebuilt or (isinstance(value, str | int | float) and value != rebuilt[name])
    }
