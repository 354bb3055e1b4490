"""REED SD-4023: text named `.XLS`, with a spot reading and its unit on each line."""

from railnoised import Identity
from railnoised_plugins.importers.tables import Dialect, TableImporter


class Reed(TableImporter):
    """REED SD-4023 and the like, from the memory card."""

    signature = r"\A\W*Place\W+Date\W+Time\W+Value\W+Unit\W.*\n?.*\bdB"
    dialect = Dialect(
        identity=Identity(maker="REED"),
        stamp="start",
        day_first=False,
        rewrites={r"^Value\b": "dB", "^Place$": "ignore"},
    )
