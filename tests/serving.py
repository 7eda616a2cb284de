"""`saltvap open` in a folder of its own."""

import subprocess
import sys
from contextlib import contextmanager


@contextmanager
def serving(folder, *words):
    """Gives the address that it prints."""
    command = [sys.executable, "-m", "saltvap_sym", "open", *words, "--no-browser"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, encoding="utf-8") as server:
        try:
            yield server.stdout.readline().strip()
        finally:
            server.terminate()
