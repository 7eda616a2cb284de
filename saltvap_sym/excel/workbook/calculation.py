"""Work out a workbook's formulas with formualizer, in a process of its own.

Formualizer keeps Python's lock while it works, so a thread would leave the second core idle. The process
runs this file as a script, which therefore imports nothing from the package.
"""

import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

Grid = list[list[object]]
Extents = dict[str, tuple[int, int]]  # the last row and column, by the sheet's title


@contextmanager
def start_calculation(data: bytes, extents: Extents) -> Iterator[Callable[[], dict[str, Grid]]]:
    """Start to calculate an .xlsx file, and yield the function that waits for each sheet's values."""
    process = None

    def wait() -> dict[str, Grid]:
        if process and process.stdout:
            with suppress(EOFError, pickle.UnpicklingError):
                return dict(pickle.load(process.stdout))
        # Where no process can be had this still works, and if formualizer failed it raises the reason.
        return _calculate(data, extents)

    with ExitStack() as stack:
        with suppress(OSError):
            command, pipe = [sys.executable or "", "-P", __file__], subprocess.PIPE
            process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL)
            stack.enter_context(process)
            stack.callback(process.kill)
            assert process.stdin
            with process.stdin as request:
                pickle.dump((sys.path, data, extents), request)
        yield wait


def _calculate(data: bytes, extents: Extents) -> dict[str, Grid]:
    import formualizer

    settings = formualizer.EvaluationConfig()
    settings.enable_parallel = False  # each cell waits for the one before, so threads only cost time
    config = formualizer.WorkbookConfig(mode=formualizer.WorkbookMode.Ephemeral, eval_config=settings)
    live = formualizer.Workbook.from_bytes(data, config=config)
    live.evaluate_all()
    return {
        title: live.sheet(title).get_values(formualizer.RangeAddress(title, 1, 1, *extent))
        for title, extent in extents.items()
    }


if __name__ == "__main__":
    sys.path, *job = pickle.load(sys.stdin.buffer)
    pickle.dump(_calculate(*job), sys.stdout.buffer)
