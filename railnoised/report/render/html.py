"""A document as one HTML file that loads nothing and runs nothing."""

import base64
import io
import itertools
import re

import jinja2
from markupsafe import Markup

from railnoised.report import palette
from railnoised.report.blocks import Calendar, numeric_columns, shown
from railnoised.report.content import Content
from railnoised.report.plot import Plot


def render(document: Content, footer: str) -> bytes:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("railnoised.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    numbers = itertools.count(1)
    environment.filters.update(
        shown=shown,
        kind=lambda value: type(value).__name__,
        numeric_columns=numeric_columns,
        base64=lambda data: base64.b64encode(data).decode(),
        css_string=_css_string,
        svg=lambda picture: _svg(picture, next(numbers)),
    )
    page = environment.get_template("report.html")
    return page.render(document=document, footer=footer, palette=palette).encode()


def _css_string(text: str) -> Markup:
    escaped = re.sub(r"[^A-Za-z0-9 .,:]", lambda found: f"\\{ord(found[0]):06x} ", shown(text))
    return Markup(f'"{escaped}"')


def _svg(picture: Plot | Calendar, number: int) -> Markup:
    from railnoised.report.render.figures import figure_of, styled

    file = io.StringIO()
    with styled():
        unsigned = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        figure_of(picture).savefig(file, format="svg", metadata=unsigned)
    svg = file.getvalue()

    def scoped(tag: re.Match[str]) -> str:
        # The pictures share the page's ids.
        text = re.sub(r'^<g id="[^"]*"', "<g", tag[0])
        return re.sub(r'( id="|href="#|url\(#)', rf"\1f{number}", " ".join(text.split()))

    return Markup(re.sub(r"<[^>]*>", scoped, svg[svg.index("<svg") :]))
