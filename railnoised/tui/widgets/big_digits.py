"""Numbers that can be read from across a room."""

# Three pixels by five, a row to a word.
_PIXELS = {
    "0": "### #.# #.# #.# ###",
    "1": "##. .#. .#. .#. ###",
    "2": "### ..# ### #.. ###",
    "3": "### ..# ### ..# ###",
    "4": "#.# #.# ### ..# ..#",
    "5": "### #.. ### ..# ###",
    "6": "### #.. ### #.# ###",
    "7": "### ..# ..# ..# ..#",
    "8": "### #.# ### #.# ###",
    "9": "### #.# ### ..# ###",
    "-": "... ... ### ... ...",
    ".": ". . . . #",
}
_HALVES = {"..": " ", "#.": "▀", ".#": "▄", "##": "█"}


def large_figures(number: str, *, double: bool = False) -> list[str]:
    """A number three lines high, or five."""
    glyphs = [_PIXELS.get(character, _PIXELS["-"]).split() for character in number]
    rows = [".".join(parts) for parts in zip(*glyphs, strict=True)]
    if double:
        return [row.replace("#", "██").replace(".", "  ") for row in rows]
    rows.insert(0, "." * len(rows[0]))
    pairs = zip(rows[::2], rows[1::2], strict=True)
    return ["".join(_HALVES[a + b] for a, b in zip(*pair, strict=True)) for pair in pairs]
