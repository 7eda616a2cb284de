"""Time whole commands beside those of an earlier commit: python benchmarks/release.py COMMIT [WORD ...]

It needs git. Words pick the commands that hold them. Both run from bytecode, in this Python.
"""

import compileall
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from timing import race

ROOT = Path(__file__).parent.parent
# Each command, with the number of times that it is run.
COMMANDS = {
    "solve pitzer:saturated --case halite T=25°C --find m": 7,
    "export crystalliser:from_temperature -o out.xlsx": 2,
    "check": 1,
}


def prepare(source, command, folder):
    """Return a function that runs a command from the source in a folder."""
    compileall.compile_dir(source / "saltvap_sym", quiet=1)
    return lambda: subprocess.run(
        [sys.executable, "-m", "saltvap_sym", *command.split()],
        env=os.environ | {"PYTHONPATH": str(source)},
        cwd=folder,
        capture_output=True,
        check=True,
    )


def main(commit, *words):
    print(f"| command | now | at {commit} | ratio |\n| --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as scratch:
        archive, earlier = Path(scratch, "earlier.zip"), Path(scratch, "earlier")
        subprocess.run(["git", "archive", "-o", archive, commit], cwd=ROOT, check=True)
        shutil.unpack_archive(archive, earlier)
        for command, repeats in COMMANDS.items():
            if any(word in command for word in words or [""]):
                runs = (prepare(source, command, scratch) for source in (ROOT.resolve(), earlier))
                (ours, theirs), _ = race(*runs, repeats)
                print(f"| `{command}` | {ours:.3g} s | {theirs:.3g} s | {ours / theirs:.2f} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
