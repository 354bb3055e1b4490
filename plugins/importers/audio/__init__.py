"""Sound recordings, measured by the software meter."""

from railnoised_plugins.importers.audio.importer import AudioImporter

__all__ = ["AudioImporter"]
