"""Opening the store that a collector's file names."""

from railnoised_plugins.collector.settings import CollectorOptions
from railnoised_plugins.collector.stores.store import Store


def open_store(options: CollectorOptions) -> Store:
    if options.postgres is None:
        from railnoised_plugins.collector.stores.record_store import RecordStore

        return RecordStore(options.records, options.patience)
    from railnoised_plugins.collector.stores.postgres_store import PostgresStore

    return PostgresStore(options.postgres.get_secret_value(), options)
