"""Keeps programs and pickles working that were made with an earlier layout of the library.

Nothing here is needed to understand the library. Modules are named only in strings, and are
imported when an old name is asked for.
"""

import re
import sys
from collections.abc import Callable, Mapping
from importlib import import_module
from importlib.machinery import ModuleSpec
from inspect import signature
from types import ModuleType
from typing import Any

from mlenotes.inputs import Table

#: Each earlier module, and those that now hold what is left of it.
MOVED = {
    f"mlenotes.{old}": [f"mlenotes.{module}" for module in new.split()]
    for old, new in {
        "latent": "models.base",
        "layout": "fitting.layout",
        "model": "models.base.model",
        "parameters": "fitting.parameters",
        "result": "models.result",
        "working": "compatibility",
        "models.counts": "formulas.counts fitting.scaling",
        "solvers.ascent": "solvers.interface solvers.inner",
        "solvers.constraints": "solvers.safeguards.constraints",
        "solvers.fixed_point": "solvers.interface",
        "solvers.roots": "solvers.interface",
        "symbolic.derivation": "derivation",
        "symbolic.derivation.formulas": "derivation.formulas",
        "symbolic.derivation.functions": "derivation.functions",
        "symbolic.derivation.model": "derivation.modelling.model",
        "symbolic.derivation.problem": "derivation.reading.problem",
        "symbolic.derivation.result": "derivation.result",
        "symbolic.derivation.scalars": "derivation.modelling.scalars",
        "symbolic.derivation.separation": "derivation.algebra.separation",
        "symbolic.derivation.starts": "derivation.modelling.starts",
    }.items()
}
#: Format 1 pickled a model's insides. These are what they were made of: names, or whole modules.
INSIDES = re.compile(
    r"mlenotes\.(models\.(patterns|seeding)|working\.WorkingModel|symbolic\.derivation\.(blocks"
    r"|branches|censoring|conjugate|domain|labels|likelihood|outcomes|page|program|quadrature"
    r"|steps))"
)


def keep_earlier_paths() -> None:
    """Make the old modules importable, and put old names back in those that are still there."""
    sys.meta_path.append(_OldModules())
    for name in MOVED:
        if name in sys.modules:
            vars(sys.modules[name])["__getattr__"] = _old_names(name)


class _OldModules:
    """The import system asks this last, for a module that it has found nowhere else."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        is_old = name in MOVED or INSIDES.fullmatch(name)
        return ModuleSpec(name, self, is_package=True) if is_old else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = _old_names(module.__name__)


def _old_names(old: str) -> Callable[[str], Any]:
    def find(name: str) -> Any:
        if not name.startswith("__"):
            if INSIDES.fullmatch(old) or INSIDES.fullmatch(f"{old}.{name}"):
                return Discarded
            for module in map(import_module, MOVED.get(old, [])):
                if hasattr(module, name):
                    return getattr(module, name)
        raise AttributeError(f"module {old!r} has no attribute {name!r}")

    return find


class Discarded:
    """Stands in for a part of a format 1 model while the pickle loads. The model is then remade."""

    def __new__(cls, *fields: Any) -> "Discarded":
        return super().__new__(cls)

    def __init__(self, *arguments: Any) -> None:
        raise TypeError("This was one of mlenotes' internals, and is no longer there.")


def Standardised(model: Any, stretch: Any = (), origin: Any = (), log_jacobian: float = 0.0) -> Any:
    """``mlenotes.working.Standardised``, whose ``transform`` was called ``stretch``."""
    new = import_module("mlenotes.models.base").Standardised
    return new(model, dict(stretch), dict(origin), log_jacobian)


def first_table(model: object) -> Table | None:
    """For a reader's model that has no ``_arguments``: the first of the data that it holds."""
    return next((each for each in vars(model).values() if isinstance(each, Table)), None)


def without_old_caches(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """For a reader's own model. Its other attributes mean what they did in format 1."""
    caches = ("_constraints", "_remembered", "_working")
    is_old = isinstance(attributes.get("_working"), Discarded)
    return {name: value for name, value in attributes.items() if not (is_old and name in caches)}


def model_from_format_1(cls: type, old: dict[str, Any]) -> dict[str, Any]:
    """The state of one of the library's models, in format 2."""
    # A copy in working units was itself one of the caches, and is left empty.
    if old.get("_is_twin"):
        return {"arguments": {}, "attributes": {}}
    # Each argument was kept under its own name, and data as they were read under a private one.
    names = [name for name in signature(cls).parameters if {name, f"_{name}"} & set(old)]
    arguments = {name: old.get(f"_{name}", old.get(name)) for name in names}
    if "columns" in arguments:
        arguments["columns"] = list(old["_columns"].values())
    kept = [name for name in old if name == "_remark" or not name.startswith("_")]
    return {"arguments": arguments, "attributes": {name: old[name] for name in kept}}
