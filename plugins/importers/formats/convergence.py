"""Convergence Instruments Noise Sentry and NSRT."""

from railnoised import Identity
from railnoised_plugins.importers.tables import Dialect, TableImporter


class Convergence(TableImporter):
    """Convergence Instruments Noise Sentry and NSRT exports."""

    signature = r"Time \(Date hh:mm:ss\.ms\)"
    dialect = Dialect(identity=Identity(maker="Convergence Instruments"))
