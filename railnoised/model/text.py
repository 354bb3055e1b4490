"""Keeping other people's text harmless where it is shown."""

import re

# Control characters, and the marks that reorder the text around them.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")

_LINE, _LONGEST_MESSAGE = 100, 1500
# Something in quotes or a word, too long to be a name. A path may be longer than other words.
_LONG_QUOTE = re.compile(
    r"""(?<!\w)(?:'[^']{200,}+'|"[^"]{200,}+")(?!\w)|(?<![^\s/])[^\s/]{256,}"""
)


def abridged(message: str) -> str:
    """A message that quotes at most a line of any one input, and keeps its cause and its remedy."""
    message = _LONG_QUOTE.sub(lambda quote: _without_middle(quote[0], _LINE), message)
    return message if len(message) <= _LONGEST_MESSAGE else _without_middle(message, 4 * _LINE)


def _without_middle(text: str, kept: int) -> str:
    return f"{text[: kept // 2]}[...]{text[-kept // 2 :]}"


def printable(text: object) -> str:
    """One line that a terminal shows as it is: control characters are spelled out."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], str(text))


def spreadsheet_safe(text: str) -> str:
    """A CSV cell that a spreadsheet will not run as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
