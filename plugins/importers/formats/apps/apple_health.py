"""Apple Health: the table that converters make of its export."""

from railnoised import Identity
from railnoised_plugins.importers.tables import Dialect, TableImporter


class AppleHealth(TableImporter):
    """Apple Health's table of environmental sound exposure."""

    signature = r"\bdBASPL\b|\bHKQuantityTypeIdentifier"
    dialect = Dialect(
        identity=Identity(maker="Apple"),
        rewrites={
            "^value$": "LAeq",
            r"^source.?(name)?$": "monitor",
            # A device's description holds an address that changes from row to row.
            r"^(device|creation.?date)$": "ignore",
        },
        # Headphone levels and loud-noise alerts have the same unit.
        only={"unit": "dBASPL", "type": "(?!.*(Headphone|Event)).*"},
    )
