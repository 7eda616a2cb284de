"""Work in another process, so that it never blocks the page and can be ended at any point."""

import multiprocessing
import os
import signal
import threading
from contextlib import suppress
from multiprocessing.connection import Connection

from ..model.result import Json


def _serve(connection: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the server ends it
    threading.Thread(target=_follow_the_server, daemon=True).start()
    from .actions import perform

    with suppress(EOFError, OSError):
        while True:
            connection.send(perform(*connection.recv()))


def _follow_the_server() -> None:
    """Even one that was killed, in the middle of a long search."""
    if server := multiprocessing.parent_process():
        server.join()
        os._exit(0)


class Lane:
    """One request at a time. The process lasts, since its plans and proofs make the next one quick."""

    def __init__(self) -> None:
        self._turn, self._busy = threading.Lock(), False
        self._start()

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._connection, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs,), daemon=True)
        self._process.start()
        theirs.close()

    def perform(self, action: str, data: Json) -> Json:
        with self._turn:
            if not self._process.is_alive():
                self._start()
            self._busy = True
            try:
                self._connection.send((action, data))
                found: Json = self._connection.recv()
            except (EOFError, OSError):
                self._process.join()
                return {"error": "Cancelled.", "cancelled": True}
            finally:
                self._busy = False
            return found

    def cancel(self) -> None:
        if self._busy:
            self.close()

    def close(self) -> None:
        self._process.kill()
