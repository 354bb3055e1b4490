"""Styled text. A state is always a word, never only a color."""

from rich.text import Text

from railnoised.model.text import printable


def plain(text: object, style: str = "") -> Text:
    """Anyone's text, shown as it is."""
    return Text(printable(text), style)


def badge(word: str, color: str) -> Text:
    return Text.assemble((f" {word} ", f"bold reverse {color}"))


def gauge(share: float, width: int, color: str, pace: float | None = None) -> Text:
    """A bar filled to a share, with a tick where an even pace would have it."""
    filled = min(max(round(share * width), share > 0), width)
    cells = [("▆", color)] * filled + [("▁", "dim")] * (width - filled)
    if pace is not None and 0 <= pace < 1:
        cells[int(pace * width)] = ("┃", "bold")
    return Text.assemble(*cells)
