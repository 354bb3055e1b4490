"""The colors that HTML, PDF and plots share. Color never carries a meaning alone."""

from typing import Literal

Tone = Literal["good", "bad", "warning", "muted"]

INK = "#1b2430"
MUTED = "#5a6572"
RULE = "#cdd3da"
PAPER = "#f1f3f6"
ACCENT = "#1d4f7c"

STRONG: dict[Tone, str] = {
    "good": "#17693a",
    "bad": "#b3201b",
    "warning": "#8f5a00",
    "muted": MUTED,
}
PALE: dict[Tone, str] = {"good": "#e9f5ed", "bad": "#fcebea", "warning": "#fdf3dc", "muted": PAPER}

# Told apart with any common kind of color blindness. Red is kept for limits.
SERIES = ("#1d5f9c", "#e08a00", "#00906b", "#b8609a", "#4aa8dc", "#6b4f2a", "#333333", "#8c8c1e")
SHADES = ("#59626e", "#e6b23c", "#9b7fd0", "#58b5a5", "#aab1ba")


def tint(colour: str, strength: float) -> tuple[float, float, float]:
    """A color thinned with white."""
    red, green, blue = (1 - strength * (1 - part / 255) for part in bytes.fromhex(colour[1:]))
    return red, green, blue
