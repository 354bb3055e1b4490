"""OpeNoise, whose `LAeq(t)` runs from the start of the measurement."""

from railnoised import Identity
from railnoised_plugins.importers.tables import Dialect, TableImporter


class OpeNoise(TableImporter):
    """OpeNoise logs."""

    signature = r"LAeq ?\(t\).*LAeq ?\(\d+ ?s\)|LAeq ?\(\d+ ?s\).*LAeq ?\(t\)"
    dialect = Dialect(
        identity=Identity(model="OpeNoise"), day_first=True, rewrites={r".*\(t\).*": "ignore"}
    )
