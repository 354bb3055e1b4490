"""What a document says, whatever its format."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields, is_dataclass

from railnoised.report import blocks
from railnoised.report.plot import Plot

Block = (
    blocks.Heading
    | blocks.Paragraph
    | blocks.Fields
    | blocks.Table
    | blocks.Signature
    | blocks.Banner
    | blocks.Steps
    | blocks.Blank
    | blocks.PageBreak
    | blocks.Photos
    | blocks.Calendar
    | Plot
)


@dataclass(frozen=True)
class Content:
    """A document's title and blocks, whatever its format."""

    title: str
    blocks: Sequence[Block]
    _: KW_ONLY
    subtitle: str = ""
    footer: str = ""

    def texts(self) -> Iterator[str]:
        return _texts(self)


def program() -> str:
    from importlib.metadata import version

    return f"railnoised {version('railnoised')}"


def _texts(part: object) -> Iterator[str]:
    if isinstance(part, str):
        yield blocks.shown(part)
    elif isinstance(part, Mapping):
        yield from _texts(list(part.values()))
    elif isinstance(part, list | tuple):
        for each in part:
            yield from _texts(each)
    elif is_dataclass(part):
        yield from _texts([getattr(part, field.name) for field in fields(part)])
