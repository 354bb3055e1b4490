"""Decibel X: a start, and then rows with lengths or with timestamps."""

from railnoised import Identity
from railnoised_plugins.importers.tables import Dialect, TableImporter


class DecibelX(TableImporter):
    """Decibel X exports."""

    signature = r"\bExport (date|time):[\s\S]{1,1500}(Response Time \(|Recorded Value \()"
    # The dose and TWA above the table carry over between recordings, so they are not read.
    dialect = Dialect(
        identity=Identity(maker="SkyPaw", model="Decibel X"),
        stamp="end",
        rewrites={"^Recorded Value": "level", "^Response Time": "duration"},
    )
