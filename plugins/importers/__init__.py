"""The built-in importers."""

from railnoised import Register, hookimpl

_IMPORTERS = {
    "audio": "audio:AudioImporter",
    "table": "plain:PlainTable",
}


@hookimpl
def register_importers(register: Register) -> None:
    for name, target in _IMPORTERS.items():
        register(name, f"{__name__}.{target}")
