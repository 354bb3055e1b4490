"""A collected station as a record, whichever store it is in."""

from pathlib import Path

from railnoised import RecordWriter, Span
from railnoised_plugins.collector.settings import CollectorOptions
from railnoised_plugins.collector.stores.record_store import record_path


def record_of(options: CollectorOptions, station: str, span: Span, folder: Path) -> Path:
    """A record with at least this span, made or brought up to date in `folder` if need be."""
    if options.postgres is None:
        return record_path(options.records, station)
    from railnoised_plugins.collector import pulling
    from railnoised_plugins.collector.stores.postgres_connection import away, connect, psycopg

    try:
        with connect(options.postgres.get_secret_value(), create=False) as database:
            number, found = pulling.find_station(database, station)
            path = folder / f"{number}.db"
            if not path.exists():
                with RecordWriter(path) as writer:
                    writer.save_state("collector", {"temporary": True})
            pulling.pull(database, number, found, span, path, lambda _: None)
            return path
    except psycopg.Error as error:
        raise away(error) from None
