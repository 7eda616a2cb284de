"""Compile the kernel's entry points into the folder that is named, for `numeric.acceleration`."""

import sys
from pathlib import Path

from ...numeric.compilation import Compiled
from ...numeric.kernel.evaluation import run_rows
from .branch_and_prune import search_rows

if __name__ == "__main__":
    backend = Compiled(Path(sys.argv[1]))
    backend.bind(run_rows)
    backend.bind(search_rows)
