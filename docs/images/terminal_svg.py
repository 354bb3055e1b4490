"""A terminal's screen as SVG. Blocks, dots and rules are shapes, so no font can spoil a plot."""

from html import escape
from itertools import groupby

from rich.console import Console
from rich.terminal_theme import TerminalTheme
from rich.text import Text

WIDTH, HEIGHT, MARGIN = 8, 16, 12
_COLOURS = "30343c f0616d 6fcf8b e8c15a 5b9cf5 c88ae8 4cc3d9 c8ccd4"
_BRIGHT = "5c6370 ff8089 8ee6a6 f5d77f 7db3ff dba6f5 74dcee ffffff"
THEME = TerminalTheme(
    (20, 23, 28),
    (220, 224, 230),
    *([tuple(bytes.fromhex(each)) for each in colours.split()] for colours in (_COLOURS, _BRIGHT)),
)
_BLOCKS = {glyph: (HEIGHT - 2 * n, 2 * n) for n, glyph in enumerate("▁▂▃▄▅▆▇█", 1)} | {"▀": (0, 8)}
_SHADES = {"░": 0.22, "▒": 0.5}
_LIGHT = {"─": "lr", "│": "ud", "╭": "rd", "╮": "ld", "╰": "ru", "╯": "lu", "└": "ru"}
_LIGHT |= {"┤": "udl", "┬": "lrd"}
_HEAVY = {"━": "lr", "┃": "ud", "┏": "rd", "┓": "ld", "┗": "ru", "┛": "lu"}
_ARMS = {"l": "h-4", "r": "h4", "u": "v-8", "d": "v8"}
_DOTS = [(0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (1, 2), (0, 3), (1, 3)]


def svg(screen, columns):
    """`screen` is text with ANSI styles, as `tmux capture-pane -e` prints it."""
    console = Console()
    lines = Text.from_ansi(screen.removesuffix("\n")).split(allow_blank=True)
    shapes = []
    for row, line in enumerate(lines):
        cells = [(glyph, s.style) for s in line.render(console) for glyph in s.text]
        column = 0
        for (_, style), run in groupby(cells, lambda cell: (_kind(cell[0]), cell[1])):
            text = "".join(glyph for glyph, _ in run)
            shapes += _shapes(
                text, style or console.get_style("none"), column * WIDTH, row * HEIGHT
            )
            column += len(text)
    width, height = columns * WIDTH + 2 * MARGIN, len(lines) * HEIGHT + 2 * MARGIN
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}" '
        'font-family="DejaVu Sans Mono,Menlo,Consolas,monospace" font-size="13.3">'
        f'<rect width="100%" height="100%" rx="8" fill="{THEME.background_color.hex}"/>'
        f'<g transform="translate({MARGIN} {MARGIN})" shape-rendering="crispEdges">\n'
        + "\n".join(shapes)
        + "\n</g></svg>\n"
    )


def _kind(glyph):
    """Runs of one kind are drawn together."""
    drawn = glyph in _BLOCKS | _SHADES | _LIGHT | _HEAVY or "⠀" <= glyph <= "⣿"
    return glyph if drawn or glyph == " " else ""


def _shapes(text, style, x, y):
    ink = style.color.get_truecolor(THEME).hex if style.color else THEME.foreground_color.hex
    paper = style.bgcolor.get_truecolor(THEME, False).hex if style.bgcolor else None
    if style.reverse:
        ink, paper = paper or THEME.background_color.hex, ink
    width, glyph, faint = len(text) * WIDTH, text[0], 0.55 if style.dim else 1

    def box(top, height, colour, opacity=1):
        size = f'x="{x}" y="{y + top}" width="{width}" height="{height}"'
        return f'<rect {size} fill="{colour}"{_opacity(opacity)}/>'

    def strokes(path, thickness):
        return f'<path d="{path}" stroke="{ink}" stroke-width="{thickness}"{_opacity(faint)}/>'

    if paper and paper != THEME.background_color.hex:
        yield box(0, HEIGHT, paper)
    if style.underline:
        yield box(HEIGHT - 1, 1, ink, faint)
    lefts = range(x, x + width, WIDTH)
    if glyph in _BLOCKS:
        yield box(*_BLOCKS[glyph], ink, faint)
    elif glyph in _SHADES:
        yield box(0, HEIGHT, ink, _SHADES[glyph] * faint)
    elif arms := (_LIGHT | _HEAVY).get(glyph):
        path = "".join(f"M{left + 4} {y + 8}{_ARMS[arm]}" for left in lefts for arm in arms)
        yield strokes(f"M{x} {y + 8}h{width}" if arms == "lr" else path, 1 + (glyph in _HEAVY))
    elif "⠀" <= glyph <= "⣿":
        dots = [dot for bit, dot in enumerate(_DOTS) if ord(glyph) >> bit & 1]
        spots = (f"M{left + 1 + 4 * a} {y + 2 + 4 * b}h2" for left in lefts for a, b in dots)
        yield strokes("".join(spots), 2)
    elif glyph != " ":
        weight = ' font-weight="bold"' * bool(style.bold)
        places = f'x="{" ".join(map(str, lefts))}" y="{y + 12.5}"'
        yield f'<text {places} fill="{ink}"{weight}{_opacity(faint)}>{escape(text)}</text>'


def _opacity(share):
    return f' opacity="{share:.2f}"' * (share < 1)
