"""A third party's plugin, installed as far as the daemon can tell."""

import os
from textwrap import dedent

_PREAMBLE = "import asyncio, time\nfrom railnoised import *\n"
_HOOK = """
@hookimpl
def register_{kind}s(register):
    for name, target in {offers!r}.items():
        register(name, globals()[target])
"""


def installed(folder, source, *, drivers=None, outputs=None, rules=None):
    """The environment for `daemon(..., env=)` in which `source` is a package's only module.

    `source` has asyncio, time and the plugin API imported. The keywords map names to its classes,
    as in `drivers={"hanging": "Hanging"}`.
    """
    site = folder / "site"
    metadata = site / "third_party-1.0.dist-info"
    metadata.mkdir(parents=True)
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: third-party\nVersion: 1.0\n")
    (metadata / "entry_points.txt").write_text("[railnoised]\nthird_party = third_party\n")
    kinds = {"driver": drivers, "output": outputs, "rule": rules}
    hooks = [_HOOK.format(kind=kind, offers=offers) for kind, offers in kinds.items() if offers]
    (site / "third_party.py").write_text("".join([_PREAMBLE, dedent(source), *hooks]))
    return {"PYTHONPATH": os.pathsep.join(filter(None, [str(site), os.getenv("PYTHONPATH")]))}
