"""Extech HD600: a title, and then a date, a time, a spot reading and its unit on each line."""

from railnoised import Identity
from railnoised_plugins.importers.tables import Dialect, TableImporter


class Extech(TableImporter):
    """Extech HD600 logs."""

    signature = r"HD600 DATA LOGGER"
    dialect = Dialect(
        identity=Identity(maker="Extech", model="HD600"), stamp="start", day_first=True
    )
