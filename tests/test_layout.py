"""The library's layers import only downward, and no name means two things."""

import ast
import collections
import graphlib
from pathlib import Path

import cocycle as cc

LIBRARY = Path(cc.__file__).parent
LAYERS = [
    {"checks", "errors"},
    {"settings"},
    {"progress"},
    {"tracing", "plots"},
    {"engine"},
    {"estimators"},
    {"dynamics"},
    {"cycles", "series"},
    {"continuation", "attractors", "manifolds", "feedback"},
    {"moved"},
]
TREES = {
    path.relative_to(LIBRARY).with_suffix("").parts: ast.parse(path.read_text(encoding="utf-8"))
    for path in LIBRARY.rglob("*.py")
    if path.stem not in ("__init__", "plain")
}


def imported_by(module):
    """The library's modules that one imports, late imports and those for types included."""
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.ImportFrom) and node.level:
            home = module[: -node.level] + tuple(node.module.split(".") if node.module else ())
            yield from [home] if home in TREES else [(*home, alias.name) for alias in node.names]


def test_imports_go_down_the_layers_and_make_no_circle():
    height = {name: level for level, names in enumerate(LAYERS) for name in names}
    graph = {module: set(imported_by(module)) for module in TREES}
    upward = [(a, b) for a in graph for b in graph[a] if a[0] != b[0] and height[b[0]] >= height[a[0]]]
    assert not upward
    graphlib.TopologicalSorter(graph).prepare()  # raises at a circle


def test_a_name_that_modules_share_is_defined_once():
    homes = collections.defaultdict(set)
    for module, tree in TREES.items():
        for node in tree.body:
            if isinstance(node, ast.ClassDef | ast.FunctionDef) and not node.name.startswith("_"):
                homes[node.name].add(module)
    assert {name: modules for name, modules in homes.items() if len(modules) > 1} == {}
