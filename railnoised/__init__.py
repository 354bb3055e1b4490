"""The plugin API: the names that a plugin or a script imports, listed in `__init__.pyi`.

Each name is imported on first use, so that a command pays only for what it needs.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
