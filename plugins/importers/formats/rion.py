"""Rion `.rnd` files. Written from descriptions: no real file has been tried."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, nullcontext
from itertools import chain, islice
from pathlib import Path

from railnoised import Identity
from railnoised_plugins.importers.tables import Dialect, Table, TableImporter
from railnoised_plugins.importers.tables.files.sheets import Chunks, gathered
from railnoised_plugins.importers.tables.files.text import TextSheet
from railnoised_plugins.importers.tables.syntax.headings import compact

_ABOUT = ("Start Time", "Measurement Time", "Frequency Weight", "Over", "Under")
_LEVELS = ("Leq", "Lmax", "Lmin", "Lp")
_COLUMNS = (*_ABOUT[:2], *_LEVELS, *_ABOUT[3:])
_NAMES = {compact(name): name for name in ("Address", *_ABOUT, *_LEVELS)}


class Rion(TableImporter):
    """Rion .rnd files (from descriptions; untried on real files)."""

    signature = r"^\W*Address(\W+\d+\W*\n)?\W*Start Time"
    dialect = Dialect(
        identity=Identity(maker="Rion"),
        stamp="start",
        rewrites={"^Address$": "ignore", r"\(Main\)": ""},
        notes=("This format is known only from descriptions; compare a level with the meter's.",),
    )

    def open(self, path: Path) -> AbstractContextManager[list[Table]]:
        text = TextSheet(path)
        if any(
            compact(row[0]) == "address" and "".join(row[1:2]).isdigit()
            for row in text.head.values()
        ):
            return nullcontext([_Blocks(text)])
        return super().open(path)


class _Blocks(Table):
    """A block of lines for each measurement, as a table of the main channel's levels."""

    def __init__(self, text: Table) -> None:
        self._text, self.label, self._done = text, text.label, 0.0

    def chunks(self) -> Chunks:
        for cells in gathered(self, self._rows()):
            yield cells, self._done

    def _rows(self) -> Iterator[list[str]]:
        blocks = self._blocks()
        first = list(islice(blocks, 50))
        names = [name for name in _COLUMNS if any(name in block for block in first)]
        yield names
        for block in chain(first, blocks):
            # A weighting beside each level is checked as a unit, so it cannot change unnoticed.
            unit = f" dB{weighting}" if (weighting := block.get("Frequency Weight")) else ""
            yield [block.get(name, "") + (unit if name in _LEVELS else "") for name in names]

    def _blocks(self) -> Iterator[dict[str, str]]:
        block: dict[str, str] = {}
        main = 1
        with closing(self._text.chunks()) as chunks:
            for cells, self._done in chunks:
                for row in map(cells.row, range(len(cells))):
                    name = _NAMES.get(compact(row[0]).removesuffix("ing"), "")
                    if name == "Address" and block:
                        yield block
                        block = {}
                    elif not name and "main" in (lowered := [cell.lower() for cell in row]):
                        main = lowered.index("main")
                    elif name in (*_ABOUT, *_LEVELS):
                        filled = [cell for cell in row[1:] if cell]
                        alone = len(filled) == 1 and name in _ABOUT
                        block.setdefault(name, "".join(filled if alone else row[main : main + 1]))
        if block:
            yield block
