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
    threading.Thread(target=_exit_with_server, daemon=True).start()
    from .actions import perform

    with suppress(EOFError, OSError):
        while True:
            connection.send(perform(*connection.recv()))


def _exit_with_server() -> None:
    """End this process when the server ends, even if that is killed in the middle of a long search."""
    if server := multiprocessing.parent_process():
        server.join()
        os._exit(0)


class WorkerProcess:
    """A process that carries out one request at a time.

    It lasts from one request to the next, since its plans and proofs make the next one quick.
    """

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
        """Send a request and wait for the reply. A process that has ended is started anew first."""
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
        """Kill the process if it is at work, so that the request comes back as cancelled."""
        if self._busy:
            self.close()

    def close(self) -> None:
        """Kill the process."""
        self._process.kill()
