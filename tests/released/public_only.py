"""Lets a release's tests import private names, and skips each test that then uses one."""

import pytest

import cocycle as cc


class Private:
    def _skip(self, *args, **options):
        pytest.skip("it uses a private name", allow_module_level=True)

    __call__ = __iter__ = __len__ = __getitem__ = __contains__ = __setattr__ = _skip
    __dataclass_fields__ = property(_skip)

    def __getattr__(self, name):
        if name.startswith("_") or name in ("pytestmark", "obj"):  # pytest asks for these when it collects
            raise AttributeError(name)
        self._skip()


def names(listed):
    return [getattr(cc, name) if name in cc.__all__ else Private() for name in listed.split(", ")]
