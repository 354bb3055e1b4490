"""Writes docs/api.md from the docstrings of the public names. Run it with `make reference`."""

import ast
from functools import cache
from importlib import import_module, util
from pathlib import Path

PAGE = Path(__file__).with_name("api.md")
ACOUSTICS = ("decibels", "dose", "weighting", "bands", "meter")
ANALYSES = ("barrier", "crossing", "insertion_loss", "pass_bys", "source_height")
PACKAGES = [
    "railnoised",
    *(f"railnoised.{each}" for each in ("steps", "commands", "testing", "report", "tui")),
    *(f"railnoised.acoustics.{each}" for each in ACOUSTICS),
    "railnoised_plugins.importers.tables",
    *(f"railnoised_plugins.analyses.{each}" for each in ANALYSES),
]
ADVANCED = {
    "railnoised": """Appended Stretch Record.amendable Record.stretch_rows Record.stretches
        RecordWriter.add_displaced RecordWriter.checkpoint RecordWriter.rebuild_rollups
        RecordWriter.roll_up""",
    "railnoised.steps": """Lasting LoggedEvents MS_PER_MPH WIND_LIMIT_MPH by_period swap_checks
        typed_calibration typed_levels unused_checks unused_rows with_facts_of""",
}
_INTRODUCTION = """\
# API reference

This page lists every public name with its signature and docstring. `make reference` writes it from
the source. [The plugin API](plugins.md) shows how the names are used together."""
_ADVANCED_INTRODUCTION = """\
## Advanced

These helpers keep working like the rest, but few plugins need them. `PeriodRule` does the work of
the steps here, and `Feed` follows rows for an output."""
_FUNCTION = ast.FunctionDef | ast.AsyncFunctionDef
_CALLED_BY_TEXTUAL = ("on_", "action_", "compose", "render")


@cache
def _syntax(module):
    source = Path(util.find_spec(module).origin)
    stub = source.with_suffix(".pyi")
    return ast.parse((stub if stub.exists() else source).read_text(encoding="utf-8"))


def _defined(body):
    """Each name that these statements define, with its statement and its docstring."""
    for node, after in zip(body, [*body[1:], None], strict=True):
        if isinstance(node, ast.ClassDef | _FUNCTION):
            yield node.name, node, ast.get_docstring(node) or ""
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            target = node.target if isinstance(node, ast.AnnAssign) else node.targets[0]
            text = getattr(after.value, "value", "") if isinstance(after, ast.Expr) else ""
            for name in getattr(target, "elts", [target]):
                yield ast.unparse(name), node, text if isinstance(text, str) else ""


def definition(module, name):
    """The module, statement and docstring that define a name, or None for another library's."""
    for found, node, text in _defined(_syntax(module).body):
        if found == name:
            return module, node, text
    for node in ast.walk(_syntax(module)):
        if isinstance(node, ast.ImportFrom):
            origin = f"{module}.{node.module}" if node.level else node.module
            for alias in node.names:
                if (alias.asname or alias.name) == name and origin.startswith("railnoised"):
                    return definition(origin, alias.name)
    return None


def exported():
    """Each public name with its package, module, statement and docstring."""
    for package in PACKAGES:
        for name in sorted(import_module(package).__all__, key=str.lower):
            yield package, name, *definition(package, name)


def members(node):
    if not isinstance(node, ast.ClassDef):
        return []
    return [
        (name, member, text)
        for name, member, text in _defined(node.body)
        if name == "__init__" or not name.startswith(("_", "model_config", *_CALLED_BY_TEXTUAL))
    ]


def _signature(name, node):
    if isinstance(node, ast.ClassDef):
        bases = ", ".join(map(ast.unparse, node.bases))
        return f"class {name}({bases})" if bases else f"class {name}"
    if isinstance(node, _FUNCTION):
        result = ast.unparse(node.returns).strip("'")
        if any(ast.unparse(each).endswith("property") for each in node.decorator_list):
            return f"{name}: {result}"
        arguments = ast.unparse(node.args)
        for first in ("self", "cls"):
            arguments = "" if arguments == first else arguments.removeprefix(f"{first}, ")
        prefix = "async " if isinstance(node, ast.AsyncFunctionDef) else ""
        return f"{prefix}{name}({arguments}) -> {result}"
    shown = f"{name}: {ast.unparse(node.annotation)}" if isinstance(node, ast.AnnAssign) else name
    if node.value is None:
        return shown
    value = ast.unparse(node.value)
    return f"{shown} = {value if len(value) <= 60 and '`' not in value else '...'}"


def _item(name, node, text):
    return f"- `{_signature(name, node)}` {' '.join(text.split())}".rstrip()


def page():
    parts, advanced, current = [_INTRODUCTION], [], None
    for package, name, _, node, text in exported():
        if package != current:
            parts.append(f"## {package}")
            current = package
        apart, items = ADVANCED.get(package, "").split(), []
        for member, *rest in members(node):
            if f"{name}.{member}" in apart:
                advanced.append(_item(f"{package}.{name}.{member}", *rest))
            else:
                items.append(_item(member, *rest))
        if name in apart:
            nested = [f"  {each}" for each in items]
            advanced += [_item(f"{package}.{name}", node, text), *nested]
        else:
            parts += [f"### {name}", f"`{_signature(name, node)}`", text, "\n".join(items)]
    parts += [_ADVANCED_INTRODUCTION, "\n".join(advanced)]
    return "\n\n".join(filter(None, parts)) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
