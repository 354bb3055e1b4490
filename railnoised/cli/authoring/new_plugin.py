"""Writing a new driver package from the template."""

import re
from pathlib import Path

import jinja2

from railnoised.model.errors import InputError
from railnoised.plugin.registry import Registry

_OWN_PACKAGES = ("drivers", "plugins")


def write_package(name: str, parent: Path, registry: Registry) -> Path:
    """Write the package for the driver `name`, and return its folder."""
    if not re.fullmatch(r"[a-z][a-z0-9]*(-[a-z0-9]+)*", name) or len(name) > 40:
        raise InputError(
            f"'{name}' cannot name a driver; use up to 40 lowercase letters, digits and hyphens, "
            "as in acme-slm2."
        )
    if name in _OWN_PACKAGES or name in [each.name for each in registry.offers("driver")]:
        raise InputError(f"The name '{name}' is taken; choose another.")
    folder = parent / f"railnoised-{name}"
    if folder.exists():
        raise InputError(f"{folder} exists and was left alone; move it, or choose another name.")
    package = f"railnoised_{name.replace('-', '_')}"
    words = {"name": name, "package": package, "Name": name.title().replace("-", "")}
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("railnoised.cli", "templates/driver"),
        keep_trailing_newline=True,
        undefined=jinja2.StrictUndefined,
    )
    for template in templates.list_templates(["jinja"]):
        path = folder / template.removesuffix(".jinja").replace("package/", f"{package}/")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(templates.get_template(template).render(words), encoding="utf-8")
    return folder
