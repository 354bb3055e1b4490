"""A document as a PDF on letter paper."""

import io
from collections.abc import Iterator, Sequence
from typing import Any

from reportlab import platypus
from reportlab.lib.pagesizes import letter
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import Flowable, KeepTogether, Spacer

from railnoised.report import blocks, palette
from railnoised.report.content import Block, Content, program
from railnoised.report.plot import Plot
from railnoised.report.render import pdf_fonts, pdf_table
from railnoised.report.render.pdf_table import WIDTH, fitted, paragraph

_MARGIN = (letter[0] - WIDTH) / 2
_HEIGHT = letter[1] - 108
_BODY, _SMALL = 8.5, 7.0
_PHOTO_GAP, _TALLEST = 12, {1: 380, 2: 230}
_WHOLE = (Plot, blocks.Calendar, blocks.Blank, blocks.Photos, blocks.Signature)


def render(document: Content, footer: str) -> bytes:
    pdf_fonts.load()
    title: list[Flowable] = [paragraph(document.title, 16, pdf_fonts.BOLD, spaceAfter=2)]
    title += [paragraph(document.subtitle, _BODY, colour=palette.MUTED), Spacer(0, 10)]
    story = list(_pages(title, document.blocks))
    story += map(_small, pdf_fonts.caveats(map(fitted, document.texts())))
    file = io.BytesIO()
    frame = platypus.Frame(_MARGIN, 58, WIDTH, _HEIGHT, 0, 0, 0, 0)
    platypus.BaseDocTemplate(
        file,
        pagesize=letter,
        pageTemplates=[
            platypus.PageTemplate(frames=[frame], onPage=lambda page, _: _footer(page, footer))
        ],
        title=fitted(document.title),
        subject=fitted(document.subtitle),
        author="",
        creator=program(),
        lang="en-US",
        initialFontName=pdf_fonts.REGULAR,
    ).build(story, canvasmaker=_CountingCanvas)
    return file.getvalue()


class _CountingCanvas(Canvas):
    """A canvas that knows the number of pages when it writes the footers."""

    def save(self) -> None:
        """Fill in the number of pages, to which every footer refers."""
        pages = self.getPageNumber() - 1
        self.beginForm("pages")
        self.setFillColor(palette.MUTED)
        pdf_fonts.draw(self, letter[0] - _MARGIN - 12, 36, str(pages), pdf_fonts.REGULAR, _SMALL)
        self.endForm()
        super().save()


def _footer(canvas: Canvas, footer: str) -> None:
    canvas.saveState()
    line = paragraph(footer[:220], _SMALL, colour=palette.MUTED)
    line.drawOn(canvas, _MARGIN, 36 + _SMALL - line.wrap(WIDTH - 70, 30)[1])
    canvas.setFillColor(palette.MUTED)
    canvas.setFont(pdf_fonts.REGULAR, _SMALL)
    canvas.drawRightString(letter[0] - _MARGIN - 12, 36, f"Page {canvas.getPageNumber()} of ")
    canvas.doForm("pages")
    canvas.restoreState()


def _pages(title: list[Flowable], every: Sequence[Block]) -> Iterator[Flowable]:
    parts: list[tuple[int, Block]] = []
    for number, block in enumerate(every):
        if not isinstance(block, blocks.PageBreak):
            parts.append((number, block))
            continue
        if block.fit:
            page = [*title, *(each for part in parts for each in _flowables(*part))]
            yield _OnePage(page)
        else:
            yield from (*title, *_story(parts))
        yield from [platypus.PageBreak()] if number + 1 < len(every) else []
        title, parts = [], []
    yield from (*title, *_story(parts))


class _OnePage(Flowable):
    """Flowables that share one page, shrunk alike if they would run over it.

    ReportLab's KeepInFrame widens the paragraphs as it shrinks them, but not the tables.
    """

    def __init__(self, parts: Sequence[Flowable]) -> None:
        super().__init__()
        self._parts, self.width, self.height = parts, WIDTH, _HEIGHT - 1

    def draw(self) -> None:
        bottom, after, bottoms = 0.0, 0.0, list[float]()
        for part in self._parts:
            gap = max(after, part.getSpaceBefore()) if bottoms else 0
            bottom += gap + part.wrapOn(self.canv, WIDTH, 100 * _HEIGHT)[1]
            after = part.getSpaceAfter()
            bottoms.append(bottom)
        scale = self.height / max(bottom, self.height)
        self.canv.translate(WIDTH * (1 - scale) / 2, self.height)
        self.canv.scale(scale, scale)
        for part, below in zip(self._parts, bottoms, strict=True):
            part.drawOn(self.canv, 0, -below)


def _story(parts: list[tuple[int, Block]]) -> Iterator[Flowable]:
    """Headings stay with a picture that follows them, and with the start of anything else."""
    headings: list[Flowable] = []
    # A signature on a page of its own could be attached to anything.
    signed = {number - 1 for number, block in parts if isinstance(block, blocks.Signature)}
    for number, block in parts:
        body = _flowables(number, block)
        # Small print under a heading only introduces what follows.
        leads = isinstance(block, blocks.Heading) or (headings and getattr(block, "small", False))
        if leads or (number in signed and isinstance(block, _WHOLE)):
            headings += body
            continue
        short = isinstance(block, blocks.Table) and len(block.rows) <= 4
        short |= isinstance(block, blocks.Fields) and len(block.pairs) <= 5
        if short or isinstance(block, _WHOLE):
            yield KeepTogether([*headings, *body])
        else:
            if headings:
                yield platypus.CondPageBreak(65 + 16 * len(headings))
            yield from (*headings, *body)
        headings = []
    yield from headings


def _heading(block: blocks.Heading, key: str) -> list[Flowable]:
    if block.level == 2:
        return [paragraph(block.text, 9, pdf_fonts.BOLD, spaceBefore=10, spaceAfter=4)]
    return [
        paragraph(block.text, 11, pdf_fonts.BOLD, palette.ACCENT, spaceBefore=15),
        _Bookmark(fitted(block.text), key),
        platypus.HRFlowable("100%", 0.8, color=palette.ACCENT, spaceBefore=2, spaceAfter=6),
    ]


class _Bookmark(Flowable):
    """An entry in the PDF's outline."""

    def __init__(self, title: str, key: str) -> None:
        super().__init__()
        self._title, self._key = title, key

    def draw(self) -> None:
        self.canv.bookmarkHorizontal(self._key, 0, 24)
        self.canv.addOutlineEntry(self._title, self._key)


def _flowables(number: int, block: Block) -> list[Flowable]:
    match block:
        case blocks.Heading():
            return _heading(block, f"section{number}")
        case blocks.Particulars():
            return [pdf_table.particulars(block, _BODY)]
        case blocks.Photos():
            return [_photos(block)]
        case blocks.Paragraph(small=True):
            return [_small(block.text)]
        case blocks.Paragraph():
            return [paragraph(block.text, _BODY, spaceAfter=6)]
        case blocks.Fields() if block.pairs:
            return [pdf_table.fields(block)]
        case blocks.Table() if block.columns:
            return [pdf_table.table(block)]
        case blocks.Steps():
            look = {
                "leftIndent": 20,
                "spaceAfter": 2.5,
                "bulletFontName": pdf_fonts.REGULAR,
                "bulletFontSize": _BODY,
            }
            steps = []
            for at, line in enumerate(block.lines, 1):
                look["bulletText"] = f"{at}." if block.numbered else "\N{BULLET}"
                steps.append(paragraph(line, _BODY, pdf_fonts.REGULAR, palette.INK, **look))
            return [*steps, Spacer(0, 4)]
        case blocks.Banner():
            return [_banner(block)]
        case blocks.Blank():
            frame: list[Any] = [("BOX", (0, 0), (0, 0), 0.5, palette.RULE)]
            frame += [("VALIGN", (0, 0), (0, 0), "TOP")]
            return [platypus.Table([[_small(block.label)]], [WIDTH], [108], frame, spaceAfter=7)]
        case blocks.Signature():
            return _signature(block)
        case Plot() | blocks.Calendar():
            from railnoised.report.render.pdf_picture import Picture

            return [Picture(block), Spacer(0, 2), _small(block.caption)]
    return []


def _photos(block: blocks.Photos) -> Flowable:
    column = WIDTH / block.across
    room = column - (_PHOTO_GAP if block.across > 1 else 0)
    images, captions = [], []
    for each in block.photos:
        scale = min(room / each.width, _TALLEST[block.across] / each.height, 1)
        images.append(
            platypus.Image(io.BytesIO(each.data), each.width * scale, each.height * scale)
        )
        captions.append(paragraph(each.caption, _SMALL + 0.5))
    style: list[Any] = [("LEFTPADDING", (0, 0), (-1, -1), 0), ("VALIGN", (0, 1), (-1, 1), "TOP")]
    widths = [column] * len(images)
    return platypus.Table(
        [images, captions], widths, style=style, hAlign="LEFT", splitInRow=1, spaceAfter=7
    )


def _small(text: str) -> Flowable:
    return paragraph(text, _SMALL, colour=palette.MUTED, spaceAfter=6)


class _Headline(Flowable):
    """The verdict's line in the banner."""

    def __init__(self, banner: blocks.Banner) -> None:
        super().__init__()
        self._banner, self._labels = banner, list[tuple[str, float, float, float]]()
        left, down = pdf_fonts.width(banner.word, pdf_fonts.BOLD, 21) + 12, 0
        for word in banner.qualifiers:
            width = pdf_fonts.width(word, pdf_fonts.BOLD, 9) + 12
            if left + width > WIDTH - 20:
                left, down = 0, down + 21
            self._labels.append((word, left, down, width))
            left += width + 8
        self.height = 27 + down

    def draw(self) -> None:
        canvas, banner = self.canv, self._banner
        canvas.translate(0, self.height - 27)
        canvas.setFillColor(palette.STRONG[banner.tone])
        pdf_fonts.draw(canvas, 0, 6, banner.word, pdf_fonts.BOLD, 21)
        for word, left, down, width in self._labels:
            canvas.setFillColor(palette.INK)
            canvas.rect(left, 5.5 - down, width, 16, stroke=0, fill=1)
            canvas.setFillColor("white")
            pdf_fonts.draw(canvas, left + 6, 10.2 - down, word, pdf_fonts.BOLD, 9)


def _banner(block: blocks.Banner) -> Flowable:
    style: list[Any] = [
        ("BACKGROUND", (0, 0), (0, -1), palette.PALE[block.tone]),
        ("LINEBEFORE", (0, 0), (0, -1), 5, palette.STRONG[block.tone], "butt"),
        ("LEFTPADDING", (0, 0), (0, -1), 14),
        ("TOPPADDING", (0, 0), (0, -1), 1),
        ("TOPPADDING", (0, 0), (0, 0), 7),
        ("BOTTOMPADDING", (0, -1), (0, -1), 9),
    ]
    cells: list[Flowable] = [_Headline(block), *(paragraph(line, 9) for line in block.lines)]
    rows = [[cell] for cell in cells]
    return platypus.Table(rows, [WIDTH], style=style, splitInRow=1, spaceAfter=9)


def _signature(block: blocks.Signature) -> list[Flowable]:
    style: list[Any] = [("LINEABOVE", (at, 0), (at, 0), 0.7, palette.INK) for at in (0, 2, 4)]
    style += [
        ("FONT", (0, 0), (-1, 0), pdf_fonts.REGULAR, _SMALL),
        ("LEFTPADDING", (0, 0), (-1, 0), 0),
    ]
    labels = ["Name and title", "", "Signature", "", "Date"]
    lines = platypus.Table([labels], [190, 14, 190, 14, 96], style=style)
    return [Spacer(0, 10), paragraph(block.statement, _BODY), Spacer(0, 36), lines]
