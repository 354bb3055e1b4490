"""Decibel X: a start, and then rows with lengths or with timestamps."""

from railnoised import Identity
from railnoised_plugins.importers.tables import Dialect, TableImporter


class DecibelX(TableImporter):
    """Decibel X exports."""

    signature = r"^\W*Export (date|time):(.*\n){1,30}.*(Response Time \(|Recorded Value \()"
    # The dose and TWA above the table carry over between recordings, so they are not read.
    dialect = Dialect(
        identity=Identity(maker="SkyPaw", model="Decibel X"),
        stamp="end",
        rewrites={"^Recorded Value": "level", "^Response Time": "duration"},
    )
