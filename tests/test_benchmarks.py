"""The benchmarks are run seldom, so this notices when the code has moved on without them."""

import ast
from importlib import import_module
from pathlib import Path

_OWN = ("benchmarks", "portal", "processing", "tests")


def test_every_name_that_a_benchmark_imports_exists():
    missing = []
    for path in sorted((Path(__file__).parents[1] / "benchmarks").glob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.partition(".")[0] in _OWN:
                names = [alias.name for alias in node.names]
                __import__(node.module, fromlist=names)
                missing += [f"{path.name}: {name}" for name in names if not hasattr(import_module(node.module), name)]
    assert not missing
