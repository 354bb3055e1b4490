"""The API reference is complete, and a plugin can name every type that it is handed."""

import ast

from docs import reference

EXPORTED = list(reference.exported())


def test_the_page_is_up_to_date():
    assert reference.PAGE.read_text(encoding="utf-8") == reference.page(), "Run `make reference`."


def test_every_public_class_and_function_has_a_docstring():
    described = ast.ClassDef | ast.FunctionDef | ast.AsyncFunctionDef
    bare = [name for _, name, _, node, text in EXPORTED if isinstance(node, described) and not text]
    assert len(EXPORTED) > 100
    assert bare == []


def returned_types():
    for package, name, module, node, _ in EXPORTED:
        for member, function, _ in [("", node, ""), *reference.members(node)]:
            if result := getattr(function, "returns", None):
                # A type in quotes counts too.
                for part in ast.walk(ast.parse(ast.unparse(result).replace("'", " ").strip())):
                    found = isinstance(part, ast.Name) and reference.definition(module, part.id)
                    if found and isinstance(found[1], ast.ClassDef):
                        yield f"{package}.{name}.{member}", found[1]


def test_every_type_that_a_public_function_returns_is_exported():
    public = [node for _, _, _, node, _ in EXPORTED]
    returned = list(returned_types())
    assert ("railnoised.Record.totals", "Totals") in [(by, kind.name) for by, kind in returned]
    assert [(by, kind.name) for by, kind in returned if kind not in public] == []


def test_each_advanced_helper_is_listed_apart():
    _, advanced = reference.page().split("\n## Advanced\n")
    for package, names in reference.ADVANCED.items():
        assert [name for name in names.split() if f"{package}.{name}" not in advanced] == []
