"""A System: equations laid out for the kernel, with their Jacobian."""

from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from ..numeric.acceleration import record_work
from ..numeric.assembly import INSTRUCTION, Assembler, Parameters, estimate_work, expand_averages
from ..numeric.autodiff import differentiate
from ..numeric.backends import INTEGER, INTERVAL, REAL, Backend, Intervals, Precision, lay_out_integers
from ..numeric.graph import Node, apply, variable
from ..numeric.kernel.interpreter import Instruction, Projection
from ..numeric.kernel.intervals import Interval
from ..numeric.operations import OPERATIONS, find_projection_opcode
from ..numeric.tape import Tape
from ..numeric.work import count_work
from .boxes import Box
from .kernel.branch_and_prune import Order, search_rows
from .kernel.layout import Constraints, Edges, Entry, Jacobian, Linearisation, Matrices, Search, Stage, Tag
from .kernel.newton import LARGE

TAG = lay_out_integers(2)


class Equation(NamedTuple):
    """A residual, with a hint for speed: the unknown that it gives from the equations before it, if any."""

    residual: Node
    gives: str | None = None


class _Codes(NamedTuple):
    constraints: Constraints
    jacobian: Jacobian
    edges: Edges


class System:
    """Equations in as many unknowns.

    Its `unknowns` are in the order of a box's sides, with the torn ones last. `redundant` constraints must be
    zero wherever all the residuals are. They serve only to rule boxes out. `edges` are the premises of
    `kernel.edges`, for a single equation.
    """

    def __init__(
        self,
        equations: Sequence[Equation],
        unknowns: Sequence[str],
        redundant: Sequence[Node] = (),
        edges: Sequence[Node] = (),
    ) -> None:
        self._equations, self.redundant, self._edges = equations, redundant, edges
        giving = [equation for equation in equations if equation.gives] if len(unknowns) <= LARGE else []
        self.unknowns = tuple(dict.fromkeys([*(str(equation.gives) for equation in giving), *unknowns]))
        self._pivots = len(giving) if len(unknowns) <= LARGE else len(unknowns)
        self.residuals = Tape(*(e.residual for e in (*giving, *(e for e in equations if e not in giving))))
        names = frozenset(self.residuals.names).union(*(node.variables for node in (*redundant, *edges)))
        self.parameter_names = tuple(sorted(names - {*unknowns}))
        self._assembler = Assembler((*self.unknowns, *self.parameter_names))
        self._packed: dict[Backend, _Codes] = {}
        self.work_of_last_search = 0  # which bears only on the choice of a back end

    @cached_property
    def pattern(self) -> list[tuple[int, int]]:
        """The equation and the unknown of each entry of the Jacobian that is not always zero."""
        column = {name: j for j, name in enumerate(self.unknowns)}
        held = (
            sorted(column[name] for name in r.variables if name in column) for r in self.residuals.outputs
        )
        return [(i, j) for i, columns in enumerate(held) for j in columns]

    @cached_property
    def residuals_and_slopes(self) -> Tape:
        """The residuals, and then the entries of the Jacobian."""
        residuals = self.residuals.outputs
        return Tape(
            *residuals, *(differentiate(residuals[i], variable(self.unknowns[j])) for i, j in self.pattern)
        )

    def bind(self, parameters: Parameters, box: Box) -> Parameters:
        """Return the values with which a tape runs over a box."""
        return {**parameters, **dict(zip(self.unknowns, box, strict=True))}

    @cached_property
    def _codes(self) -> _Codes:
        assembler, size = self._assembler, len(self.residuals.outputs)
        outputs, done = expand_averages(self.residuals_and_slopes.outputs), dict[Node, None]()
        residual_code = assembler.assemble(outputs[:size], done)
        code = residual_code + assembler.assemble(outputs[size:], done)
        slots = [assembler.slots[node] for node in outputs]
        entries: list[Entry] = [(i, j, slot) for (i, j), slot in zip(self.pattern, slots[size:], strict=True)]
        premises = expand_averages(self._edges)
        edges = Edges(assembler.assemble(premises), [assembler.slots[node] for node in premises])
        jacobian = Jacobian(code, len(residual_code), slots[:size], entries, self._pivots)
        return _Codes(self._schedule_constraints(), jacobian, edges)

    def _schedule_constraints(self) -> Constraints:
        """Run each equation back to the unknown that it gives, so that the next can use that.

        Then run them all.
        """
        hints = [*(equation.gives for equation in self._equations), *[None] * len(self.redundant)]
        forms = expand_averages([*(equation.residual for equation in self._equations), *self.redundant])
        # HC4 sets an output's slot to zero, which must not be the slot of a parameter.
        forms = [form if form.arguments else apply("identity", form) for form in forms]
        code: list[Instruction] = []
        projections: list[Projection] = []
        stages: list[Stage] = []
        done: dict[Node, None] = {}
        for form, gives in zip(forms, hints, strict=True):
            first = len(done)
            code += self._assembler.assemble([form], done)
            if len(stages) == len(forms) - 1:
                projections += self._list_projections(list(done), forms, self.unknowns)
            elif gives:
                projections += self._list_projections(list(done)[first:], [form], [gives])
            stages.append((len(code), self._assembler.slots[form], len(projections)))
        return Constraints(code, projections, stages)

    def _list_projections(
        self, nodes: list[Node], outputs: list[Node], toward: Collection[str]
    ) -> Iterator[Projection]:
        """Yield the way from the outputs to these unknowns, as far as operations can be run backward.

        An operation that can is defined only where its arguments are, so each node on the way is defined at a
        root.
        """
        reached, slots, toward = set(outputs), self._assembler.slots, frozenset(toward)
        for node in reversed(nodes):
            for i, argument in enumerate(node.arguments if node in reached else ()):
                opcode = find_projection_opcode(node.operation, i)
                if opcode is not None and not argument.variables.isdisjoint(toward):
                    operation = OPERATIONS[node.operation]
                    a, b = slots[node.arguments[0]], slots[node.arguments[operation.arity - 1]]
                    reached.add(argument)
                    yield operation.form, opcode, slots[node], a, b, slots[argument]

    @cached_property
    def work_of_a_box(self) -> int:
        """About how many operations it takes to narrow one box."""
        constraints, jacobian, _ = self._codes
        size, code = (
            len(self.unknowns),
            [*constraints.code, *jacobian.code, *jacobian.code[: jacobian.residuals_stop]],
        )
        return (
            estimate_work(code) + len(constraints.projections) + (6 + size) * len(self.pattern) + 3 * size**2
        )

    @property
    def has_integrals(self) -> bool:
        """Whether its equations hold an integral."""
        return bool(self._codes) and self._assembler.has_integrals

    def _build_search(self, parameters: Parameters, precision: Precision, backend: Backend) -> Search:
        if backend not in self._packed:
            (code, projections, stages), jacobian, edges = self._codes
            pack, triple = backend.pack, lay_out_integers(3)
            self._packed[backend] = _Codes(
                Constraints(pack(code, INSTRUCTION), pack(projections, INSTRUCTION), pack(stages, triple)),
                jacobian._replace(
                    code=pack(jacobian.code, INSTRUCTION),
                    residuals=pack(jacobian.residuals, INTEGER),
                    entries=pack(jacobian.entries, triple),
                ),
                Edges(pack(edges.code, INSTRUCTION), pack(edges.outputs, INTEGER)),
            )

        def make_intervals(size: int) -> list[Interval]:
            return backend.allocate(size, INTERVAL)

        def make_reals(size: int) -> list[float]:
            return backend.allocate(size, REAL)

        n = len(self.unknowns)
        return Search(
            *self._packed[backend],
            self._assembler.build_machine(self._assembler.fill_slots(parameters, precision), backend),
            Linearisation(
                make_reals(n),
                make_intervals(n),
                make_intervals(n),
                make_intervals(len(self.pattern)),
                make_intervals(n),
            ),
            Matrices(
                make_intervals(n * (n + 1)),
                make_intervals(n * (n + 1)),
                make_reals(2 * n * n),
                make_reals(n),
                make_intervals(n),
            ),
            make_reals(n),
            make_intervals(n),
            make_intervals(n),
            make_intervals(n),
        )

    def run_kernel(
        self,
        order: Order,
        starts: Sequence[Interval] | Intervals,
        parameters: Parameters,
        precision: Precision,
        backend: Backend,
        room: int,
        rows: int = 1,
        varying: Sequence[int] = (),
        table: Sequence[Interval] | Intervals = (),
    ) -> tuple[int, list[Tag], list[Interval]]:
        """Call `search_rows`, with `room` for so many boxes of a row.

        Return the rows done, and what was found. The parameters at the places `varying` take their values
        from the `table`, row after row.
        """
        size, search = len(self.unknowns), self._build_search(parameters, precision, backend)
        capacity = room + 2 * (rows - 1)
        queue: list[Interval] = backend.allocate(room * size, INTERVAL)
        found: list[Interval] = backend.allocate(capacity * size, INTERVAL)
        tags: list[Tag] = backend.allocate(capacity, TAG)
        inputs, given = (
            backend.pack([size + place for place in varying], INTEGER),
            backend.pack(table, INTERVAL),
        )
        run = backend.bind(search_rows)
        done, count = run(
            search, order, backend.pack(starts, INTERVAL), inputs, given, rows, queue, found, tags
        )
        operations, boxes = backend.unpack(search.machine.work)
        record_work(backend, operations)
        count_work(operations, boxes)
        return done, tags[:count], found[: count * size]
