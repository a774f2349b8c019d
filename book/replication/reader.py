"""Lets a reader change a page's numbers and run on.

In the build a failed check stops the page. In a reader's notebook it costs one line under its cell, and so
does a step that has lost its meaning. What that step would have defined is deleted, so that no later figure
can show the values of an earlier run.
"""

import ast
import os
from collections.abc import Callable, Iterator
from typing import Any

import matplotlib.pyplot as plt

from . import style

FATAL_VARIABLE = "BOOK_FATAL_CHECKS"
_NAME = "_reader"  # of the `Reader`, in the notebook
_OWN_SCOPE = (ast.FunctionDef, ast.ClassDef, ast.Lambda, ast.comprehension)
_NEVER_SKIPPED = (ast.Import, ast.ImportFrom, ast.FunctionDef, ast.ClassDef)


class Reader:
    """What went wrong in the running cell, and the names that earlier cells could not define."""

    def __init__(self, namespace: dict[str, Any]) -> None:
        self.namespace = namespace
        self.lost: set[str] = set()
        self.doubts: list[str] = []
        self.cause: str | None = None
        self.goes_on = True

    def doubt(self, error: Exception) -> None:
        if isinstance(error, AssertionError):
            self.doubts.append(str(error))
        else:
            self._typo(error)
            self.doubts.append("a check has no meaning any more")

    def fail(self, error: Exception, names: list[str], deliberate: bool = False) -> None:
        """Leave out a statement. If the page itself raised, or an input is missing, the rest goes too."""
        self._typo(error)
        self.lose(names)
        if isinstance(error, NameError):
            cause = f"it needs `{error.name}`, from a step that was left out"
        else:
            cause = str(error) if deliberate else f"{type(error).__name__}: {error}"
        self.cause = self.cause or cause.partition("\n")[0]
        if deliberate or isinstance(error, NameError):
            self.goes_on = False
            plt.close("all")

    def lose(self, names: list[str]) -> None:
        self.lost.update(names)
        for name in names:
            self.namespace.pop(name, None)

    def value(self, expression: Callable[[], Any]) -> Any:
        try:
            return expression() if self.goes_on else None
        except Exception as error:
            return self.fail(error, [])  # type: ignore[func-returns-value]

    def report(self, _: object = None) -> None:
        if self.cause:
            print(f"With these numbers a step has no meaning, and is left out: {self.cause}")
        elif self.doubts:
            more = f" (and {len(self.doubts) - 1} more)" * (len(self.doubts) > 1)
            print(f"With these numbers the text no longer applies. It expects that {self.doubts[0]}{more}.")
        self.doubts, self.cause, self.goes_on = [], None, True

    def _typo(self, error: Exception) -> None:
        if isinstance(error, NameError) and error.name not in self.lost:
            raise error


def _assigned(node: ast.AST) -> Iterator[str]:
    if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
        yield node.id
    elif not isinstance(node, _OWN_SCOPE):
        for child in ast.iter_child_nodes(node):
            yield from _assigned(child)


def _around(template: str, statement: ast.stmt) -> Any:
    """Return the statement that `template` describes, in the place of `statement`."""
    wrapper = ast.parse(template).body[0]
    for node in ast.walk(wrapper):
        ast.copy_location(node, statement)
    return wrapper


class _Forgiving(ast.NodeTransformer):
    """Rewrites a cell. Functions stay as they are, since their assertions may be part of a proof."""

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.stmt:
        return node

    def visit_Assert(self, node: ast.Assert) -> ast.stmt:
        wrapper = _around(f"try: pass\nexcept Exception as _error: {_NAME}.doubt(_error)", node)
        wrapper.body = [node]
        return wrapper

    def visit_Module(self, node: ast.Module) -> ast.Module:
        last = node.body[-1] if node.body else None
        node.body = [self._shown(one) if one is last and isinstance(one, ast.Expr) else self._guarded(one)
                     for one in node.body]  # fmt: skip
        return node

    def _guarded(self, statement: ast.stmt) -> ast.stmt:
        if isinstance(statement, _NEVER_SKIPPED):
            return statement
        names = sorted(set(_assigned(statement)))
        deliberate = any(isinstance(node, ast.Raise) for node in ast.walk(statement))
        attempt = f"try: pass\n except Exception as _error: {_NAME}.fail(_error, {names}, {deliberate})"
        wrapper = _around(f"if {_NAME}.goes_on:\n {attempt}\nelse: {_NAME}.lose({names})", statement)
        wrapper.body[0].body = [self.visit(statement)]
        return wrapper

    def _shown(self, statement: ast.Expr) -> ast.stmt:
        wrapper = _around(f"{_NAME}.value(lambda: None)", statement)
        wrapper.value.args[0].body = statement.value
        return wrapper


def _shell() -> Any:
    try:
        from IPython.core.getipython import get_ipython
    except ImportError:
        return None
    return get_ipython()


def current() -> Reader | None:
    """Return the notebook's `Reader`, or None where checks are fatal."""
    return getattr(_shell(), "user_ns", {}).get(_NAME)


def prepare() -> None:
    """Set the look of the plots. Outside the build, also forgive the cells that follow."""
    style.use()
    if (shell := _shell()) and not os.environ.get(FATAL_VARIABLE) and not current():
        reader = shell.user_ns[_NAME] = Reader(shell.user_ns)
        shell.ast_transformers.append(_Forgiving())
        shell.events.register("post_run_cell", reader.report)
