"""The one kind of import circle that `lint-imports` does not see."""

import ast
from importlib.util import resolve_name
from pathlib import Path
from pkgutil import iter_modules

import gridrel_rs

TOP = Path(gridrel_rs.__file__).parent.parent


def names_from_above(path):
    """What a module imports out of the `__init__.py` of a package that holds it."""
    package = ".".join(path.relative_to(TOP).parent.parts)
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if f"{package}.".startswith(f"{alias.name}."))
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), package)
            if f"{package}.".startswith(f"{source}."):
                modules = {module.name for module in iter_modules([str(TOP.joinpath(*source.split(".")))])}
                yield from (alias.name for alias in node.names if alias.name not in modules)


def test_no_module_imports_from_a_package_that_holds_it():
    assert not [(path, name) for path in TOP.glob("gridrel_rs/**/*.py") for name in names_from_above(path)]
