"""The Tape: expressions made ready to be worked out, in floats or as enclosures."""

from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache
from typing import TypeAlias

import numpy as np

from .acceleration import choose_backend, record_work
from .arrays import Curve, Floats, Mask, Values
from .assembly import INSTRUCTION, Assembler, Parameters, estimate_work, expand_averages
from .autodiff import differentiate
from .backends import FLOATS, INTEGER, INTERVAL, Backend, Intervals, Precision
from .floats import FloatProgram
from .graph import Node, variable
from .kernel.evaluation import run_rows
from .kernel.interpreter import Instruction
from .kernel.intervals import CONTINUOUS, PARTIAL, Interval
from .threads import map_over_cores, split_rows
from .work import count_work

# Parameters for many rows, in floats. A single interval or a curve stands for every row.
Column: TypeAlias = Intervals | Interval | Curve
Columns: TypeAlias = Mapping[str, Column]


def make_intervals(low: Floats, high: Floats) -> Intervals:
    """Return a column of continuous intervals with these ends."""
    column = np.empty(len(low), INTERVAL)
    column["low"], column["high"], column["decoration"] = low, high, CONTINUOUS
    return column


def are_continuous(column: Intervals) -> Mask:
    """Return where an enclosure shows its expression to be defined and continuous."""
    return np.asarray((column["decoration"] == CONTINUOUS) & (column["low"] <= column["high"]))


def may_be_zero(column: Intervals) -> Mask:
    """Return where an enclosure holds zero."""
    return (column["low"] <= 0) & (column["high"] >= 0)


def split_columns(
    columns: Columns, names: Sequence[str], size: int
) -> tuple[Parameters, list[int], Intervals]:
    """Return what all rows share, the places of the other names, and their values row by row."""
    varying = [place for place, name in enumerate(names) if isinstance(columns.get(name), np.ndarray)]
    table = np.empty((size, len(varying)), INTERVAL)
    for i, place in enumerate(varying):
        table[:, i] = columns[names[place]]
    return (
        {name: value for name, value in columns.items() if not isinstance(value, np.ndarray)},
        varying,
        table,
    )


class Tape:
    """Several expressions, whose shared parts are worked out once.

    `names` are the variables that they read.
    """

    def __init__(self, *outputs: Node) -> None:
        self.outputs = outputs
        self.names = tuple(sorted(frozenset().union(*(output.variables for output in outputs))))
        self._programs: dict[tuple[bool, bool], FloatProgram] = {}
        self._packed: dict[Backend, tuple[list[Instruction], list[int]]] = {}

    def differentiate(self, *names: str) -> "Tape":
        """Return the tape of each output's derivative by each name, output by output."""
        return Tape(*(differentiate(output, variable(name)) for output in self.outputs for name in names))

    @cached_property
    def _expanded(self) -> list[Node]:
        return expand_averages(self.outputs)

    def evaluate(self, values: Values, in_place: bool = False, roughly: bool = False) -> list[Floats]:
        """Return each output in floats. The options are those of FloatProgram."""
        if (program := self._programs.get((in_place, roughly))) is None:
            program = FloatProgram(self._expanded, _evaluate_integral, in_place, roughly)
            self._programs[in_place, roughly] = program
        return program.run(values)

    @cached_property
    def _assembly(self) -> tuple[Assembler, list[Instruction]]:
        assembler = Assembler(self.names)
        return assembler, assembler.assemble(self._expanded)

    @cached_property
    def work(self) -> int:
        """About how many operations one enclosure of the outputs takes."""
        return estimate_work(self._assembly[1])

    def enclose(self, values: Parameters, precision: Precision = FLOATS) -> list[Interval]:
        """Return an enclosure of each output. Call it inside `precision.activate()`."""
        backend = choose_backend(precision, self.work)
        return backend.unpack(self._run(self._assembly[0].fill_slots(values, precision), [], [], 1, backend))

    def enclose_rows(self, columns: Columns, size: int) -> list[Intervals]:
        """Return a column of enclosures, in floats, for each output."""
        shared, varying, table = split_columns(columns, self.names, size)
        slots, backend = (
            self._assembly[0].fill_slots(shared, FLOATS),
            choose_backend(FLOATS, self.work * size),
        )

        def enclose_part(rows: slice) -> Intervals:
            found = self._run(slots, varying, table[rows].ravel(), len(table[rows]), backend)
            return np.asarray(found, INTERVAL).reshape(len(table[rows]), len(self.outputs))

        parts = split_rows(size if varying else min(size, 1), self.work)
        found = np.concatenate(map_over_cores(enclose_part, parts, backend))
        return list((found if varying else found.repeat(size, axis=0)).T)

    def _run(
        self,
        slots: list[Interval],
        inputs: list[int],
        given: Sequence[Interval] | Intervals,
        rows: int,
        backend: Backend,
    ) -> list[Interval]:
        assembler, code = self._assembly
        if backend not in self._packed:
            outputs = [assembler.slots[node] for node in self._expanded]
            self._packed[backend] = backend.pack(code, INSTRUCTION), backend.pack(outputs, INTEGER)
        code, outputs = self._packed[backend]
        machine = assembler.build_machine(slots, backend)
        found: list[Interval] = backend.allocate(rows * len(outputs), INTERVAL)
        if len(found):
            run = backend.bind(run_rows)
            run(machine, code, backend.pack(inputs, INTEGER), outputs, backend.pack(given, INTERVAL), found)
            record_work(backend, operations := int(machine.work[0]))
            count_work(operations)
        return found


_get_tape_of = lru_cache(maxsize=256)(Tape)


def _evaluate_integral(integral: Node, values: Values) -> Floats:
    """Return an integral in floats, by its enclosure, which guards against a peak between nodes."""
    tape = _get_tape_of(integral)
    shape = np.broadcast_shapes(
        *(np.shape(x) for name in tape.names if isinstance(x := values[name], np.ndarray))
    )
    columns: dict[str, Column] = {}
    for name in tape.names:
        if isinstance(x := values[name], np.ndarray):
            columns[name] = make_intervals(*[np.broadcast_to(x, shape).ravel()] * 2)
        else:
            columns[name] = (float(x), float(x), CONTINUOUS) if isinstance(x, float) else x
    (found,) = tape.enclose_rows(columns, int(np.prod(shape)))
    middle = np.where(found["decoration"] >= PARTIAL, found["low"] / 2 + found["high"] / 2, np.nan)
    return middle.reshape(shape)[()]
