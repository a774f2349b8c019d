"""What can be seen to be wrong with a page without running it. Each rule yields (line, fault)."""

import ast
import builtins
import dis
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType

from manuscript import Cell, blocks, code_cells, title

Faults = Iterator[tuple[int, str]]

_BOOK_ONLY = re.compile(r"^\s*(from|import)\s+replication\b|^[^#]*(?<![\w.])cases\.[A-Za-z_]")
_UNTITLED_FOLD = re.compile(r"^\s*[`:]{3,}\{(dropdown|toggle)\}\s*$")
_LINKS = (
    re.compile(r"\[(?P<text>[^\[\]]*)\]\((?P<target>[\w./-]+)\.md\)"),
    re.compile(r"\{doc\}`(?P<text>[^`<]+)<(?P<target>[\w./-]+)>`"),
)


def faults(page: Path) -> list[tuple[int, str]]:
    cells, prose = code_cells(page), _without_examples(page)
    try:
        names = list(borrowed_names(cells))
    except SyntaxError as error:
        names = [(error.lineno or 1, f"this is not plain Python: {error.msg}")]
    return sorted(
        {
            *names,
            *bare_assertions(cells),
            *book_only_code(cells),
            *unlabelled_folds(cells, prose),
            *misnamed_links(page, prose),
        }
    )


def borrowed_names(cells: list[Cell]) -> Faults:
    """A visible cell must get each name from a visible cell, with no folded one changing it in between."""
    visible = set(dir(builtins))
    folded: dict[str, int] = {}  # the names that a folded cell set last, and where
    for cell in cells:
        tree = ast.parse("\n" * (cell.line - 1) + cell.source)
        imported = _imported(tree)
        for action, name, line in _uses(compile(tree, "<cell>", "exec")):
            if action == "set" and cell.visible:
                visible.add(name)
                folded.pop(name, None)
            elif action == "set" and not (name in visible and name in imported):
                folded[name] = line
            elif action == "set" or not cell.visible:
                continue
            elif name in folded and (name in visible or action == "read"):
                yield line, f"a visible cell uses `{name}`, which the folded line {folded[name]} sets"
            elif name not in visible and action == "read":
                yield line, f"a visible cell uses `{name}`, which no visible cell has defined"


def bare_assertions(cells: list[Cell]) -> Faults:
    for cell in cells:
        with suppress(SyntaxError):
            for node in ast.walk(ast.parse(cell.source)):
                if isinstance(node, ast.Assert) and node.msg is None:
                    yield (
                        cell.line + node.lineno - 1,
                        "this check needs a message that says what the text expects",
                    )


def book_only_code(cells: list[Cell]) -> Faults:
    for cell in cells:
        for line, code in enumerate(cell.source.splitlines(), cell.line):
            if cell.visible and _BOOK_ONLY.search(code):
                yield line, "`replication` and its `cases` belong in folded cells"


def unlabelled_folds(cells: list[Cell], prose: str) -> Faults:
    for cell in cells:
        for key in ("code_prompt_show", "code_prompt_hide"):
            label = cell.metadata.get("mystnb", {}).get(key, "")
            if cell.has_fold and (not label or "{type}" in label or "code cell" in label):
                yield (
                    cell.line,
                    "this fold needs a code_prompt_show and a code_prompt_hide that say what it holds",
                )
    for line, text in enumerate(prose.splitlines(), 1):
        if _UNTITLED_FOLD.match(text):
            yield line, "this fold needs a title"


def misnamed_links(page: Path, prose: str) -> Faults:
    """A link to a whole page shows its title, or the title up to a colon, in upper or lower case."""
    for link in (link for pattern in _LINKS for link in pattern.finditer(prose)):
        line = prose.count("\n", 0, link.start()) + 1
        target = page.parent / f"{link['target']}.md"
        if not target.is_file():
            continue  # the build reports it
        name = title(target)
        text = " ".join(link["text"].split())
        if text.casefold() not in (name.casefold(), name.partition(":")[0].casefold()):
            yield line, f'the link "{text}" leads to the page "{name}"'


def _uses(code: CodeType) -> Iterator[tuple[str, str, int]]:
    """The global names that a cell sets and reads, in order, and then those that its functions read."""
    actions = {"STORE_NAME": "set", "STORE_GLOBAL": "set", "LOAD_NAME": "read", "LOAD_GLOBAL": "read"}
    for step in dis.get_instructions(code):
        if step.opname in actions and not step.argval.startswith("__"):
            yield actions[step.opname], step.argval, _line(step)
    for step in _nested_steps(code):
        if step.opname == "LOAD_GLOBAL":
            yield "read later", step.argval, _line(step)


def _nested_steps(code: CodeType) -> Iterator[dis.Instruction]:
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from dis.get_instructions(constant)
            yield from _nested_steps(constant)


def _line(step: dis.Instruction) -> int:
    return (step.positions and step.positions.lineno) or 1


def _imported(tree: ast.Module) -> set[str]:
    aliases = (node for node in ast.walk(tree) if isinstance(node, ast.alias))
    return {alias.asname or alias.name.partition(".")[0] for alias in aliases}


def _without_examples(page: Path) -> str:
    """The page's text, with its quoted code blanked."""
    text = page.read_text(encoding="utf-8")
    lines = text.splitlines()
    for token in blocks(text):
        if token.type == "fence" and token.map and not token.info.startswith("{"):
            start, stop = token.map
            lines[start:stop] = [""] * (stop - start)
    return "\n".join(lines)
