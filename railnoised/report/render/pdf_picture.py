"""A matplotlib figure drawn on a ReportLab page, as vectors and real text."""

from typing import Any

import numpy as np
from matplotlib.backend_bases import GraphicsContextBase, RendererBase
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.transforms import Transform
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import Flowable

from railnoised.report.blocks import Calendar
from railnoised.report.plot import Plot
from railnoised.report.render import pdf_fonts
from railnoised.report.render.figures import figure_of, styled

_FILL_NON_ZERO = 1


class Picture(Flowable):
    """A plot placed in the PDF's flow of blocks."""

    def __init__(self, picture: Plot | Calendar) -> None:
        super().__init__()
        with styled():
            self._figure = figure_of(picture)
        self.width, self.height = self._figure.bbox.size

    def draw(self) -> None:
        with styled():
            self._figure.draw(_Renderer(self.canv, self.width, self.height))


class _Renderer(RendererBase):
    """A matplotlib renderer that draws on a ReportLab canvas."""

    def __init__(self, canvas: Canvas, width: float, height: float) -> None:
        super().__init__()
        self._canvas, self._size = canvas, (width, height)

    def flipy(self) -> bool:
        return False

    def get_canvas_width_height(self) -> tuple[float, float]:
        return self._size

    def draw_path(
        self, gc: GraphicsContextBase, path: Path, transform: Transform, rgbFace: Any = None
    ) -> None:
        canvas = self._canvas
        outline, empty = canvas.beginPath(), True
        for points, code in path.iter_segments(
            transform, simplify=None if rgbFace is None else False
        ):
            empty = False
            if code == Path.MOVETO:
                outline.moveTo(*points)
            elif code == Path.CLOSEPOLY:
                outline.close()
            elif code == Path.CURVE4:
                outline.curveTo(*points)
            else:
                outline.lineTo(*points[-2:])
        if empty:
            return
        canvas.saveState()
        if box := gc.get_clip_rectangle():
            frame = canvas.beginPath()
            frame.rect(*box.bounds)
            canvas.clipPath(frame, stroke=0)
        offset, dashes = gc.get_dashes()
        canvas.setDash([] if dashes is None else np.asarray(dashes).tolist(), offset or 0)
        canvas.setLineWidth(gc.get_linewidth())
        canvas.setLineJoin(1)
        canvas.setStrokeColorRGB(*gc.get_rgb())
        if rgbFace is not None:
            canvas.setFillColorRGB(*rgbFace)
        stroke, fill = gc.get_linewidth() > 0, rgbFace is not None
        canvas.drawPath(outline, int(stroke), int(fill), _FILL_NON_ZERO)
        canvas.restoreState()

    def draw_text(
        self,
        gc: GraphicsContextBase,
        x: float,
        y: float,
        s: str,
        prop: FontProperties,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        canvas = self._canvas
        canvas.saveState()
        canvas.translate(x, y)
        canvas.rotate(angle)
        canvas.setFillColorRGB(*gc.get_rgb())
        pdf_fonts.draw(canvas, 0, 0, s, _font(prop), prop.get_size_in_points())
        canvas.restoreState()

    def get_text_width_height_descent(
        self, s: str, prop: FontProperties, ismath: Any
    ) -> tuple[float, float, float]:
        size = prop.get_size_in_points()
        return pdf_fonts.width(s, _font(prop), size), 0.97 * size, 0.21 * size


def _font(properties: FontProperties) -> str:
    return pdf_fonts.BOLD if properties.get_weight() == "bold" else pdf_fonts.REGULAR
