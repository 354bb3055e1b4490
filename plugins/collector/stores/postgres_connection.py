"""Connecting to PostgreSQL, and making the schema there."""

from importlib.resources import files
from typing import Any

from railnoised import InputError
from railnoised_plugins.collector.stores.store import StoreUnavailable

try:
    import psycopg as psycopg
except ImportError:
    raise InputError(
        "PostgreSQL needs an extra: run `pip install '.[postgres]'` in a copy of the repository."
    ) from None

Database = psycopg.Connection[tuple[Any, ...]]

_VERSION = 1
# A revision only adds to the schema, so that older collectors can go on using it.
_REVISION = 2
_OLDEST_SERVER = 14  # for multiranges
# Collectors take this advisory lock to change the schema one at a time.
SCHEMA_LOCK = f"SELECT pg_advisory_xact_lock({int.from_bytes(b'RNSD')})"


def connect(address: str, *, create: bool) -> Database:
    """A connection in autocommit mode, to a database that has this version's schema."""
    try:
        given = psycopg.conninfo.conninfo_to_dict(address)
    except psycopg.Error:
        # libpq's reason can quote the password.
        raise InputError("'postgres' must have the form postgresql://USER@HOST/DATABASE.") from None
    defaults: dict[str, Any] = {
        "connect_timeout": 10,
        "keepalives_idle": 60,
        "tcp_user_timeout": 60_000,  # milliseconds; keepalives do not cover a query under way
        "application_name": "railnoised",
    }
    try:
        database = psycopg.connect(
            psycopg.conninfo.make_conninfo("", **(defaults | given)), autocommit=True
        )
    except psycopg.Error as error:
        raise away(error) from None
    try:
        _check_schema(database, create)
        database.execute("SET search_path = railnoised; SET timezone = 'UTC'")
    except BaseException as error:
        database.close()
        raise away(error) if isinstance(error, psycopg.Error) else error from None
    return database


def away(error: psycopg.Error) -> StoreUnavailable:
    reason = str(error).strip().partition("\n")[0]
    return StoreUnavailable(f"PostgreSQL cannot be used ({reason}); check it and 'postgres'.")


def _check_schema(database: Database, create: bool) -> None:
    if database.info.server_version < _OLDEST_SERVER * 10_000:
        raise InputError(f"This PostgreSQL is too old; use version {_OLDEST_SERVER} or later.")
    with database.transaction():
        if create:
            database.execute(SCHEMA_LOCK)
        query = "SELECT 1 FROM pg_tables WHERE (schemaname, tablename) = ('railnoised', 'version')"
        if not database.execute(query).fetchone():
            if not create:
                raise InputError("That database holds no stations; run `railnoised collect` first.")
            database.execute(files(__package__).joinpath("schema.sql").read_bytes())
        ((version,),) = database.execute("SELECT version FROM railnoised.version").fetchall()
        if create and version == _VERSION:
            for revision in range(_revision(database) + 1, _REVISION + 1):
                database.execute(files(__package__).joinpath(f"schema_{revision}.sql").read_bytes())
    if version > _VERSION:
        raise InputError(
            f"That database has format version {version} and this railnoised reads up to "
            f"{_VERSION}; upgrade railnoised."
        )


def _revision(database: Database) -> int:
    if database.execute("SELECT to_regclass('railnoised.revision')").fetchall() == [(None,)]:
        return 1
    return int(database.execute("SELECT revision FROM railnoised.revision").fetchall()[0][0])
