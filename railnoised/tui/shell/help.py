"""The page behind `?`."""

from collections.abc import Mapping

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from railnoised.tui.plotting.time_plot import KEY
from railnoised.tui.styles import plain

_KEYS = {
    "Anywhere": {
        "1-9 [ ]": "open a tab by number, or the previous or next one",
        "! q": "read every notice in full; quit (logging goes on)",
    },
    "Marks": {
        "c t": "log a calibration; confirm a recognized tone",
        "b e w n u": "background, event, weather, note, equipment used",
        "h o": "a sound that was heard; when quarters were occupied",
        "x": "exclude a span (you can pick it in History first)",
        "enter": "in Log, amend or withdraw the mark under the cursor",
    },
    "History": {
        "← →": "move the cursor; with shift, by ten bars",
        "+ - ↑ ↓": "zoom, from a minute to a year",
        "pgup pgdn": "pan by half a screen",
        "home end g": "go to the first row, the present, or a typed time",
        "space esc": "pick a span (a: assign to person or task); cancel it",
        "i m s": "next instrument; next quantity; spectrum on or off",
    },
    "Lists": {
        "enter p": "read the details; plot it in History",
        "r f": "in Loudest, change the period; in Log, filter",
    },
}
_SIGNS = (
    "On the time axis: C calibration, B background, E event, X exclusion, W weather, N note, "
    "Q equipment, T calibrator tone, ! alert or fault. Below it: ▄ a sound, ░ a proposed one."
)


def help_text(own: Mapping[str, Mapping[str, str]]) -> RenderableType:
    """`own` are the keys of a plugin's tab, which a narrow footer may not have room for."""
    table = Table.grid(padding=(0, 2))
    table.add_column(style="bold", no_wrap=True)
    table.add_column(style="bold cyan", no_wrap=True)
    table.add_column()
    for place, keys in (*own.items(), *_KEYS.items()):
        for index, (key, meaning) in enumerate(keys.items()):
            table.add_row(*map(plain, ("" if index else place, key, meaning)))
    return Group(table, Text(), KEY, Text(_SIGNS))
