"""Write the frozen files from the installed code: `python -m tests.promises.freeze`.

Run it only at a release, once the tests here pass, so that the files only gain promises.
"""

from tests.promises import api, commands, json_keys, messages
from tests.promises.compare import FROZEN

SURFACES = {
    "api": api.lines,
    "commands": commands.command_lines,
    "keys": commands.key_lines,
    "json": json_keys.lines,
    "messages": messages.lines,
}

if __name__ == "__main__":
    for name, lines in SURFACES.items():
        (FROZEN / f"{name}.txt").write_text("".join(f"{line}\n" for line in lines()))
