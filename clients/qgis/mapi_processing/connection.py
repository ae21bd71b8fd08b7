"""A connection whose calls report to QGIS's feedback, and stop when that is cancelled."""

from __future__ import annotations

import re
import select
from collections import deque
from collections.abc import Sequence
from typing import Any

import psycopg2
from psycopg2.extensions import POLL_OK, POLL_READ
from qgis.core import QgsDataSourceUri, QgsProcessingException, QgsProcessingFeedback, QgsProviderRegistry

from .catalog import ADD_EXTENSIONS_TO_PATH, NAME_THE_CALLER, VERSION, storable
from .version import __version__, release_of

POLL_SECONDS = 0.1
# psycopg2 gives a notice's severity only as a word in the server's language, so this warning asks for the word.
GREETING = "mapi has connected"


class Cancelled(Exception):
    """The user asked for it."""


def saved_connection(name: str) -> str:
    found = QgsProviderRegistry.instance().providerMetadata("postgres").connections().get(name)
    if found is None:
        raise QgsProcessingException(f"QGIS has no PostgreSQL connection called {name}.")
    return str(QgsDataSourceUri(found.uri()).connectionInfo(True))


class Connection:
    def __init__(self, conninfo: str, feedback: QgsProcessingFeedback) -> None:
        self.feedback = feedback
        self.said: set[str] = set()
        self.warning_label = "WARNING"
        try:
            self.connection = psycopg2.connect(conninfo, async_=True, client_encoding="UTF8")
            self.connection.notices = deque()
            self.wait(can_cancel=False)
        except psycopg2.Error as error:
            raise QgsProcessingException(f"{error}".strip()) from None
        self.check_version()
        self.rows(ADD_EXTENSIONS_TO_PATH)
        self.rows(NAME_THE_CALLER, ["qgis"])
        self.rows(f"DO $$ BEGIN RAISE WARNING '{GREETING}'; END $$")

    def check_version(self) -> None:
        found = self.value(VERSION)
        if found is None:
            raise QgsProcessingException(
                "This database has no mapi.\nHave a superuser run CREATE EXTENSION mapi CASCADE."
            )
        if release_of(found) < release_of(__version__):
            raise QgsProcessingException(
                f"This database has mapi {found}, which is older than this plugin, {__version__}.\n"
                f"Have a superuser install mapi {__version__} on its server and run ALTER EXTENSION mapi UPDATE."
            )

    def close(self) -> None:
        self.connection.close()

    def relay(self) -> None:
        while self.connection.notices:
            severity, _, text = self.connection.notices.popleft().strip().partition(":  ")
            if text.startswith(GREETING):
                self.warning_label = severity
            elif share := re.search(r"(\d+)% done", text):
                self.feedback.setProgress(int(share[1]))
                self.feedback.setProgressText(text)
            elif text not in self.said:
                self.said.add(text)
                (self.feedback.pushWarning if severity == self.warning_label else self.feedback.pushInfo)(text)

    def wait(self, can_cancel: bool = True) -> None:
        while (state := self.connection.poll()) != POLL_OK:
            self.relay()
            if self.feedback.isCanceled():
                if can_cancel:
                    self.connection.cancel()
                raise Cancelled
            socket = [self.connection.fileno()]
            to_read, to_write = (socket, []) if state == POLL_READ else ([], socket)
            select.select(to_read, to_write, [], POLL_SECONDS)
        self.relay()

    def rows(self, query: str, parameters: Sequence[Any] | None = None) -> list[tuple[Any, ...]]:
        if self.feedback.isCanceled():
            raise Cancelled
        cursor = self.connection.cursor()
        try:
            cursor.execute(query, parameters)
            self.wait()
        except psycopg2.Error as error:
            self.relay()
            lines = [error.diag.message_primary or str(error), error.diag.message_hint]
            raise QgsProcessingException("\n".join(filter(None, lines))) from None
        return list(cursor.fetchall()) if cursor.description else []

    def value(self, query: str, parameters: Sequence[Any] | None = None) -> Any:
        return self.rows(query, parameters)[0][0]

    def storable(self, text: str) -> str:
        return storable(text, self.connection.get_parameter_status("server_encoding"))
