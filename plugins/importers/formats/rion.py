"""Rion `.rnd` files. Written from descriptions: no real file has been tried."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import chain, islice
from pathlib import Path

from railnoised import Identity, InputError
from railnoised_plugins.importers.tables import Dialect, Table, TableImporter
from railnoised_plugins.importers.tables.files.sheets import Chunks, gathered
from railnoised_plugins.importers.tables.syntax.headings import compact

_ABOUT = ("Start Time", "Measurement Time", "Frequency Weight", "Over", "Under")
_LEVELS = ("Leq", "Lmax", "Lmin", "Lp")
_COLUMNS = (*_ABOUT[:2], *_LEVELS, *_ABOUT[3:])
_NAMES = {compact(name): name for name in ("Address", *_ABOUT, *_LEVELS)}


class Rion(TableImporter):
    """Rion .rnd files (from descriptions; untried on real files)."""

    signature = r"^\W*(CSV\W+)?Address(\W+\d+)?\W*Start Time"
    dialect = Dialect(
        identity=Identity(maker="Rion"),
        stamp="start",
        rewrites={"^Address$": "ignore", r"\(Main\)": ""},
        notes=("This format is known only from descriptions; compare a level with the meter's.",),
    )

    @contextmanager
    def open(self, path: Path) -> Iterator[list[Table]]:
        with super().open(path) as sheets:
            yield [_Blocks(each) if _has_blocks(each) else each for each in sheets]


def _has_blocks(sheet: Table) -> bool:
    rows = sheet.head.values()
    return any(compact(row[0]) == "address" and "".join(row[1:2]).isdigit() for row in rows)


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
        if not {"Leq", "Lp"} & {*names}:
            raise InputError(f"{self.label} has no line named Leq or Lp; correct its labels.")
        yield names
        for number, block in enumerate(chain(first, blocks), 1):
            if lacking := [name for name in names if name not in block]:
                raise InputError(
                    f"Measurement {number} of {self.label} has no line named {lacking[0]}, as the "
                    "others have; correct its label, or delete that measurement."
                )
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
                    # Either line begins a measurement, so none is lost to a damaged label.
                    if block and (name == "Address" or (name == "Start Time" and name in block)):
                        yield block
                        block = {}
                    if not name and "main" in (lowered := [cell.lower() for cell in row]):
                        main = lowered.index("main")
                    elif name in (*_ABOUT, *_LEVELS):
                        filled = [cell for cell in row[1:] if cell]
                        alone = len(filled) == 1 and name in _ABOUT
                        block.setdefault(name, "".join(filled if alone else row[main : main + 1]))
        if block:
            yield block
