"""Tables in the database: those that the user keeps there, and the temporary ones of studies and results."""

import itertools
import os
import weakref
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from mapi import snapshots
from mapi.connections import Connection, Row
from mapi.errors import MapiError
from mapi.snapshots import Snapshot

if TYPE_CHECKING:
    from mapi.database import Database

PLAIN_TYPES = {"integer", "bigint", "double precision", "text", "text[]"}
# A session that ends locks all its temporary tables at once, and PostgreSQL has room for only some thousand locks.
MOST_TABLES_ON_A_CONNECTION = 24
# No name is used twice in a process, so that none can mean another study's table on another connection.
NUMBERS = itertools.count(1)


def new_name() -> str:
    return f"pg_temp.mapi_{next(NUMBERS)}"


def quoted(identifier: str) -> str:
    return '"' + identifier.replace('"', '""') + '"'


def as_plain(column: str, kind: str) -> str:
    """A list of words becomes one text."""
    return (
        f"nullif(array_to_string({quoted(column)}, '; '), '') AS {quoted(column)}"
        if kind == "text[]"
        else quoted(column)
    )


class Table:
    """A table that is found by its name."""

    def __init__(self, database: "Database", name: str) -> None:
        self.database = database
        self.first_name = name

    def __repr__(self) -> str:
        return f"<table {self.first_name}>"

    def name_in(self, database: "Database") -> str:
        """As SQL needs it, for the calling thread's next statement in that database."""
        if database is not self.database:
            raise MapiError(f"the table {self.first_name} is in another database", "Pass that one as database.")
        return self.first_name

    @property
    def name(self) -> str:
        return self.name_in(self.database)

    def select(self, columns: str, clauses: str = "", parameters: Sequence[Any] = ()) -> list[Row]:
        return self.database.rows(f"SELECT {columns} FROM {self.in_query} {clauses}", parameters)

    def value(self, expression: str, clauses: str = "", parameters: Sequence[Any] = ()) -> Any:
        return self.select(f"{expression} AS value", clauses, parameters)[0]["value"]

    @property
    def in_query(self) -> str:
        """psycopg takes a single % for a parameter."""
        return self.name.replace("%", "%%")

    def description(self) -> str | None:
        """Its comment, by which the server knows what it shows and where it came from."""
        return cast(str | None, self.database.value("SELECT obj_description(%s::regclass, 'pg_class')", [self.name]))

    def describe(self, comment: str | None) -> None:
        query = "SELECT format('COMMENT ON TABLE %%s IS %%L', %s::text, %s::text)"
        self.database.rows(self.database.value(query, [self.name, comment]).replace("%", "%%"))

    def column_types(self) -> dict[str, str]:
        query = """SELECT attname, atttypid::regtype::text AS type FROM pg_attribute
                   WHERE attrelid = %s::regclass AND attnum > 0 AND NOT attisdropped ORDER BY attnum"""
        return {row["attname"]: row["type"] for row in self.database.rows(query, [self.name])}

    def plain_columns(self) -> list[str]:
        """Those that a sheet can hold, as SQL selects them."""
        return [as_plain(name, kind) for name, kind in self.column_types().items() if kind in PLAIN_TYPES]

    def write_csv(self, path: Path, columns: list[str], clauses: str = "") -> None:
        query = f"COPY (SELECT {', '.join(columns)} FROM {self.name} {clauses}) TO STDOUT (FORMAT csv, HEADER)"
        with path.open("wb") as file, self.database.cursor() as cursor, cursor.copy(query) as copy:
            file.writelines(copy)

    @property
    def srid(self) -> int:
        """Of the column geom, by its rows or else by its type."""
        query = f"""SELECT coalesce((SELECT ST_SRID(geom) FROM {self.in_query} WHERE geom IS NOT NULL LIMIT 1),
                                    postgis_typmod_srid(atttypmod))
                    FROM pg_attribute WHERE attrelid = %s::regclass AND attname = 'geom'"""
        return int(self.database.value(query, [self.name]))

    def reference_system(self) -> str | None:
        """As GDAL and GeoPandas take it."""
        query = """SELECT CASE WHEN auth_name = 'EPSG' THEN 'EPSG:' || auth_srid ELSE srtext END AS system
                   FROM spatial_ref_sys WHERE srid = %s"""
        found = self.database.rows(query, [self.srid])
        return found[0]["system"] if found else None


class TemporaryTable(Table):
    """It knows the connection that made it. Any other that needs it is given a copy, by way of a snapshot.

    It leaves the server when nothing refers to it any more, or when newer tables need the room.
    """

    def __init__(self, database: "Database", name: str, stem: "Stem | None" = None, part: str = "") -> None:
        """The tables of a result share a `stem`, and each has a `part` that ends its name."""
        super().__init__(database, name)
        self.stem = stem
        self.part = part
        # Exactly one of these two is set.
        self.origin: Connection | None = database.own_connection
        self.snapshot: Snapshot | None = None
        # The file that it was read from.
        self.source: str | None = None
        # If its shapes were taken to longitude and latitude, this has them as they were, without a system.
        self.as_given: TemporaryTable | None = None
        shelf_of(self.origin).put(self, name)
        WITHOUT_SNAPSHOT.add(self)

    def __getstate__(self) -> dict[str, Any]:
        self.take_snapshot()
        return vars(self)

    def name_in(self, database: "Database") -> str:
        connection = database.own_connection
        shelf = shelf_of(connection)
        name = shelf.use(self)
        if name is None:
            name = f"{shelf.name_of(self.stem)}_{self.part}" if self.stem else new_name()
            snapshots.restore(self.take_snapshot(), connection, name)
            shelf.put(self, name)
        return name

    def take_snapshot(self) -> Snapshot:
        if origin := self.origin:
            if not origin.is_usable(asks=True):
                raise MapiError(
                    "a large table of this study or result ended with the connection that held it, or belongs to a "
                    "parent process that was busy when it forked",
                    "Read the files and run the analysis again.",
                )
            # Two threads may ask at once.
            with origin.lock:
                self.snapshot = self.snapshot or snapshots.take(origin, self.first_name)
                self.origin = None
            WITHOUT_SNAPSHOT.discard(self)
        assert self.snapshot is not None
        return self.snapshot


class Stem:
    """The start of the names of one result's tables, which is another on each connection."""


class ResultTables(Table):
    """The tables of a result, by their parts. Its name is the one by which the server draws and reports it."""

    def __init__(self, database: "Database", name: str, parts: Iterable[str]) -> None:
        """Takes over the temporary tables that a run has written under `name`."""
        super().__init__(database, name)
        self.stem = Stem()
        shelf_of(database.own_connection).stems[self.stem] = name
        self.tables: dict[str, Table] = {
            part: TemporaryTable(database, f"{name}_{part}", self.stem, part) for part in parts
        }

    @classmethod
    def copy(cls, database: "Database", kept: dict[str, str]) -> "ResultTables":
        """Copies tables that a later run may replace."""
        name = new_name()
        for part, source in kept.items():
            original = Table(database, source)
            database.rows(f"CREATE TABLE {name}_{part} AS TABLE {original.in_query}")
            Table(database, f"{name}_{part}").describe(original.description())
        return cls(database, name, kept)

    def name_in(self, database: "Database") -> str:
        for table in self.tables.values():
            table.name_in(database)
        return shelf_of(database.own_connection).name_of(self.stem)


class Shelf:
    """The temporary tables on one connection, from the one that was used longest ago."""

    def __init__(self, unused: list[str]) -> None:
        self.unused = unused
        self.places: weakref.WeakKeyDictionary[TemporaryTable, tuple[str, Any]] = weakref.WeakKeyDictionary()
        self.stems: weakref.WeakKeyDictionary[Stem, str] = weakref.WeakKeyDictionary()

    def name_of(self, stem: Stem) -> str:
        return self.stems.get(stem) or self.stems.setdefault(stem, new_name())

    def put(self, table: TemporaryTable, name: str) -> None:
        self.places[table] = name, weakref.finalize(table, self.unused.append, name)

    def use(self, table: TemporaryTable) -> str | None:
        """Its name here, if it is here."""
        if table not in self.places:
            return None
        self.places[table] = self.places.pop(table)
        return self.places[table][0]

    def make_room(self) -> None:
        """No statement may be waiting that names a table."""
        tables = list(self.places)
        # A study has more tables than the limit, and each of its figures needs them all.
        latest = next((table.stem for table in reversed(tables) if table.stem), None)
        of_latest = {table for table in tables if latest and table.stem is latest}
        if len(of_latest) > MOST_TABLES_ON_A_CONNECTION // 2:
            tables = [table for table in tables if table not in of_latest]
        for table in tables[:-MOST_TABLES_ON_A_CONNECTION]:
            table.take_snapshot()
            _, drop = self.places.pop(table)
            drop()


SHELVES: weakref.WeakKeyDictionary[Connection, Shelf] = weakref.WeakKeyDictionary()
WITHOUT_SNAPSHOT: weakref.WeakSet[TemporaryTable] = weakref.WeakSet()


def shelf_of(connection: Connection) -> Shelf:
    return SHELVES.get(connection) or SHELVES.setdefault(connection, Shelf(connection.unused))


def before_fork() -> None:
    """A child may not use its parent's connections, so it needs snapshots. A thread's call is not waited for."""
    for table in list(WITHOUT_SNAPSHOT):
        origin = table.origin
        if origin and origin.process == os.getpid() and origin.lock.acquire(blocking=False):
            try:
                if origin.is_usable():
                    table.take_snapshot()
            finally:
                origin.lock.release()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=before_fork)
