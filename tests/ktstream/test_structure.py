"""What keeps the core readable: imports run one way."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import ktstream

PACKAGE = Path(ktstream.__file__).parent
LEVELS = ["base", "admit", "health", "memory", "predict", "kalman", "mixing", "outlook"]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and node.level:
            home = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            for place in (home, *(home / alias.name for alias in node.names)):
                if place.with_suffix(".py").is_file():
                    yield place.with_suffix(".py")


def level(path):
    if path.parent.name in LEVELS:
        return LEVELS.index(path.parent.name)
    return len(LEVELS) if path.parent.name == "_core" else -1


def test_no_modules_import_each_other_in_a_circle():
    graph = {path: set(imports(path)) for path in PACKAGE.rglob("*.py")}
    assert len(list(TopologicalSorter(graph).static_order())) > 50


def test_a_level_of_the_core_imports_none_above_it():
    paths = list((PACKAGE / "_core").rglob("*.py"))
    assert [(path.name, other.name) for path in paths for other in imports(path) if level(other) > level(path)] == []
