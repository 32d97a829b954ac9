"""A Sphinx extension that lets viewcode link a property to its source, as it does a method."""

from importlib import import_module
from typing import Any

from sphinx.application import Sphinx


def defining_module(app: Sphinx, module: str, name: str) -> str | None:
    """A property does not know where it was defined, but its class does."""
    owner = getattr(import_module(module), name.partition(".")[0], None)
    return getattr(owner, "__module__", None)


def setup(app: Sphinx) -> dict[str, Any]:
    app.setup_extension("sphinx.ext.viewcode")
    app.connect("viewcode-follow-imported", defining_module)
    return {"parallel_read_safe": True}
