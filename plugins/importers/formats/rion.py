"""Rion `.rnd` files. Written from descriptions: no real file has been tried."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, nullcontext
from pathlib import Path

from railnoised import Identity
from railnoised_plugins.importers.tables import Dialect, Table, TableImporter
from railnoised_plugins.importers.tables.files.sheets import Chunks
from railnoised_plugins.importers.tables.files.text import TextSheet

_ABOUT = ("Start Time", "Measurement Time", "Frequency Weight", "Over", "Under")
_LEVELS = ("Leq", "Lmax", "Lmin", "Lp")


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
        if any(row[0] == "Address" and "".join(row[1:2]).isdigit() for row in text.head.values()):
            return nullcontext([_Blocks(text)])
        return super().open(path)


class _Blocks(Table):
    """A block of lines for each measurement, as a table of the main channel's levels."""

    def __init__(self, text: Table) -> None:
        self._text, self.label, self._done = text, text.label, 0.0

    def chunks(self) -> Chunks:
        for cells in self.gathered(self._rows()):
            yield cells, self._done

    def _rows(self) -> Iterator[list[str]]:
        names: list[str] = []
        for block in self._blocks():
            if not names:
                names = [name for name in (*_ABOUT[:2], *_LEVELS, *_ABOUT[3:]) if name in block]
                yield names
            # A weighting beside each level is checked as a unit, so it cannot change unnoticed.
            unit = f" dB{weighting}" if (weighting := block.get("Frequency Weight")) else ""
            yield [block.get(name, "") + (unit if name in _LEVELS else "") for name in names]

    def _blocks(self) -> Iterator[dict[str, str]]:
        block: dict[str, str] = {}
        main = 1
        with closing(self._text.chunks()) as chunks:
            for cells, self._done in chunks:
                for row in map(cells.row, range(len(cells))):
                    name = row[0].removesuffix("ing")
                    if name == "Address" and block:
                        yield block
                        block = {}
                    elif "Main" in row:
                        main = row.index("Main")
                    elif name in (*_ABOUT, *_LEVELS):
                        filled = [cell for cell in row[1:] if cell]
                        alone = len(filled) == 1 and name in _ABOUT
                        block.setdefault(name, "".join(filled if alone else row[main : main + 1]))
        if block:
            yield block
