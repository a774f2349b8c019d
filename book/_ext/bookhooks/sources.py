"""Keep the API's source links within the library."""

import importlib
from functools import cached_property

from sphinx.application import Sphinx


def connect(app: Sphinx) -> None:
    app.connect("viewcode-follow-imported", _home)


def _home(app: Sphinx, module: str, name: str) -> str | None:
    """Sphinx would trace a cached property to `functools`, and publish that module's source."""
    found = importlib.import_module(module)
    for part in name.split("."):
        found = getattr(found, part, None)  # type: ignore[assignment]
    return found.func.__module__ if isinstance(found, cached_property) else None
