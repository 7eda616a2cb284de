"""What solving gives back."""

import math
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..document import Block, Displayable, EquationBlock, Grid, Heading, Math, Paragraph
from ..errors import SaltvapWarning, describe_unknown, format_count, join_words
from ..language.latex import number_latex, unit_latex
from ..numeric.arrays import Floats, Indices
from ..numeric.backends import FLOATS
from ..planning.plan import Plan
from ..remarks import Note, SeriousWarning
from ..sheet.describe import typeset_formula as formula_math
from ..sheet.describe import typeset_name
from ..solve.trace import StepTrace, Trace
from ..units import Unit, make_quantity
from ..units.registry import Quantity
from ..units.values import format_value
from .question import Question
from .statuses import Statuses

Json: TypeAlias = dict[str, Any]
_FEW_DEGREES = 30


class MonteCarloSummary(NamedTuple):
    """A value's distribution by Monte Carlo, in SI."""

    interval: tuple[float, float]
    mean: float
    deviation: float
    draws: int  # those that had this solution


@dataclass(eq=False, repr=False)
class Solution(Mapping[str, Quantity]):
    """The wanted values, as pint quantities. For arrays, NaN stands where a row has no such solution."""

    _units: Mapping[str, Unit]
    _si: Mapping[str, Floats]
    warnings: list[str] = field(default_factory=list)
    _variances: Mapping[str, Mapping[str, Floats]] = field(default_factory=dict)
    _drawn: dict[str, MonteCarloSummary] = field(default_factory=dict)

    def __getitem__(self, name: object) -> Quantity:
        unit = self._unit(name)
        return make_quantity(_unwrap_scalar(self._si[str(name)]), unit)

    def _unit(self, name: object) -> Unit:
        if str(name) not in self._units:
            raise KeyError(describe_unknown("wanted value", str(name), self._units))
        return self._units[str(name)]

    def __iter__(self) -> Iterator[str]:
        return iter(self._units)

    def __len__(self) -> int:
        return len(self._units)

    def _spread(self, name: str) -> Floats | None:
        """Return the standard uncertainty in SI, or None if no input had one."""
        return np.sqrt(sum(self._variances[name].values())) if name in self._variances else None

    def uncertainty(self, name: str) -> "Quantity | None":
        """Return the standard uncertainty as a quantity, or None if no input had one."""
        unit, spread = self._unit(name).as_difference(), self._spread(name)
        return None if spread is None else make_quantity(_unwrap_scalar(spread), unit)

    def interval(self, name: str) -> "Quantity | None":
        """Return the ends of the shortest 95 % interval, or None if there was no Monte Carlo."""
        unit = self._unit(name)
        return make_quantity(np.array(self._drawn[name].interval), unit) if name in self._drawn else None

    def shares(self, name: str) -> dict[str, float | Floats]:
        """Return each input's share of the variance, from 0 to 1.

        Correlated inputs have one share between them.
        """
        parts = self._variances.get(name, {})
        with np.errstate(all="ignore"):
            return {
                label: _unwrap_scalar(np.nan_to_num(part / sum(parts.values())))
                for label, part in parts.items()
            }

    def __repr__(self) -> str:
        return f"<Solution {', '.join(f'{name} = {self[name]:~P}' for name in self)}>"


def _unwrap_scalar(value: Floats) -> float | Floats:
    return value if type(value) is np.ndarray else float(value)


@dataclass
class RowOutcomes:
    """What befell each of many rows, kept sparse because most rows are clean."""

    trace: Trace
    shape: tuple[int, ...] = ()
    remarks: dict[str, list[Indices]] = field(default_factory=dict)
    proved: int = 0  # the rows that are shown to have no solution but those listed, or are refused
    undecided: list[str] = field(default_factory=list)
    searched: bool = True  # for every root, and not scanned for a best value

    def add_remark(self, text: str, rows: Indices) -> None:
        """Record a status text for these rows."""
        if len(rows):
            self.remarks.setdefault(text, []).append(rows)

    def count_remarks(self) -> dict[str, int]:
        """Return the number of rows that have each remark."""
        return {text: sum(map(len, parts)) for text, parts in self.remarks.items()}

    def to_statuses(self) -> Statuses:
        """Return the status of every row, with its remarks joined."""
        statuses = Statuses(math.prod(self.shape))
        for text, parts in self.remarks.items():
            statuses.add(np.concatenate(parts), text)
        return statuses


class Result(Displayable, Mapping[str, Quantity]):
    """Every solution within the bounds, the preferred one first. `result[name]` reads that first one."""

    def __init__(self, question: Question, plan: Plan, solutions: list[Solution], rows: RowOutcomes) -> None:
        self._question, self._plan, self._rows = question, plan, rows
        self.solutions = solutions
        self._told = False

    def __getitem__(self, name: object) -> Quantity:
        value = self.solutions[0][name]
        if not self._told and self.warnings:
            self._told = True
            warnings.warn("; ".join(self.warnings), SaltvapWarning, stacklevel=2)
        return value

    def __contains__(self, name: object) -> bool:
        return str(name) in self.solutions[0]._units

    def __iter__(self) -> Iterator[str]:
        return iter(self.solutions[0])

    def __len__(self) -> int:
        return len(self.solutions[0])

    def uncertainty(self, name: str) -> "Quantity | None":
        """Return the first solution's standard uncertainty as a quantity, or None if no input had one."""
        return self.solutions[0].uncertainty(name)

    def interval(self, name: str) -> "Quantity | None":
        """Return the first solution's shortest 95 % interval, or None if there was no Monte Carlo."""
        return self.solutions[0].interval(name)

    def shares(self, name: str) -> dict[str, float | Floats]:
        """Return each input's share of the variance in the first solution, from 0 to 1."""
        return self.solutions[0].shares(name)

    @property
    def warnings(self) -> list[str]:
        """The warnings on the first solution; for arrays, each kind of status with its number of rows."""
        if self._rows.shape:
            remarks = self._question.remarks(self._plan.found)
            told = {remark.status for remark in remarks if isinstance(remark, SeriousWarning)}
            counts = ((text, n) for text, n in self._rows.count_remarks().items() if text not in told)
            return [*remarks, *(f"{format_count(n, 'row')}: {text}" for text, n in counts)]
        if len(self.solutions) == 1:
            return list(self.solutions[0].warnings)
        return [
            f"{len(self.solutions)} solutions; this is the first of result.solutions",
            *self.solutions[0].warnings,
        ]

    @property
    def notes(self) -> list[str]:
        """The notes on what was taken where nothing is amiss, such as the molar mass of a formula."""
        return [str(text) for text in self._question.all_remarks(self._plan.found) if isinstance(text, Note)]

    @cached_property
    def status(self) -> str | NDArray[np.object_]:
        """The text 'ok', or what is amiss; for arrays, an array of these."""
        if self._rows.shape:
            return self._rows.to_statuses().to_array().reshape(self._rows.shape)
        return "; ".join(self.warnings) or "ok"

    @cached_property
    def complete(self) -> bool:
        """True only if no other solution can exist, in any row."""
        return self._rows.proved == math.prod(self._rows.shape)

    @property
    def undecided(self) -> list[str]:
        """Where other solutions are not ruled out, and what would settle it, if it is not complete."""
        return list(self._rows.undecided)

    @property
    def steps(self) -> list[Json]:
        """Which equations gave which unknowns, by what method and route, and with how much work."""
        return [
            {
                "equations": list(step.sources),
                "unknowns": list(step.unknowns),
                "method": step.method,
                "route": list(trace.routes),
                "work": {"operations": trace.operations, "boxes": trace.boxes, "digits": trace.digits},
            }
            for step in self._plan.steps
            for trace in [self._rows.trace.summarise(step)]
        ]

    def to_dict(self) -> Json:
        """Return plain data, as `saltvap solve --json` prints it. What is not a finite number is None."""

        def to_json_numbers(value: float | Floats) -> object:
            return np.where(np.isfinite(value), value, np.array(None)).tolist()

        def make_entry(solution: Solution, name: str, unit: Unit) -> Json:
            data = {"value": to_json_numbers(unit.from_si(solution._si[name])), "unit": unit.text}
            if (spread := solution._spread(name)) is not None:
                data["uncertainty"] = to_json_numbers(spread / float(unit.scale))
                data["shares"] = {
                    label: to_json_numbers(share) for label, share in solution.shares(name).items()
                }
            if drawn := solution._drawn.get(name):
                data["interval"] = [unit.from_si(end) for end in drawn.interval]
                deviation = drawn.deviation / float(unit.scale)
                data["monte_carlo"] = {
                    "mean": unit.from_si(drawn.mean),
                    "uncertainty": deviation,
                    "draws": drawn.draws,
                }
            return data

        data: Json = {
            "solutions": [
                {
                    "values": {name: make_entry(s, name, unit) for name, unit in s._units.items()},
                    "warnings": s.warnings,
                }
                for s in self.solutions
            ],
            "complete": self.complete,
        }
        if self.undecided:
            data["undecided"] = self.undecided
        if notes := self.notes:
            data["notes"] = notes
        return data

    def _blocks(self, steps: bool = False, digits: int = 5) -> Iterator[Block]:
        if self._rows.shape:
            with np.printoptions(precision=digits, threshold=12):
                yield Grid(
                    [],
                    [[typeset_name(name), "=", f"{value:~P}"] for name, value in self.solutions[0].items()],
                )
            yield from (Paragraph(text, warning=True) for text in self.warnings)
            yield from (Paragraph(f"{note}.") for note in self.notes)
            return
        for number, solution in enumerate(self.solutions, 1):
            if len(self.solutions) > 1:
                yield Heading(f"Solution {number} of {len(self.solutions)}")
            yield Grid([], [self._format_row(solution, name, digits) for name in solution])
            yield from (Paragraph(text, warning=True) for text in solution.warnings)
            yield from self._describe_shares(solution)
            yield from _describe_intervals(solution)
            if solution._drawn and 0 < (freedom := self._question.problem.sheet.freedom) < _FEW_DEGREES:
                few = f"The fit has only {format_count(freedom, 'degree')} of freedom"
                yield Paragraph(f"{few}. Its errors are drawn as normal; Student's t would widen their part.")
            if steps:
                yield from self._describe_steps(solution, digits, with_routes=True)
        yield Heading("", 1) if len(self.solutions) > 1 else Paragraph("")
        yield from (Paragraph(f"{note}.") for note in self.notes)
        yield Paragraph(self._describe_completeness())

    def _format_row(self, solution: Solution, name: str, digits: int) -> list[str | Math]:
        spread = solution._spread(name)
        value = format_value(
            float(solution._si[name]),
            solution._units[name],
            digits,
            None if spread is None else float(spread),
        )
        return [format_assignment(name, value), self._question.problem.quantities[name].about]

    def _describe_shares(self, solution: Solution) -> Iterator[Block]:
        for name in solution:
            shares = sorted(solution.shares(name).items(), key=lambda item: -item[1])
            if len(shares) > 1 and shares[0][1]:
                parts = "; ".join(f"{label} {100 * share:.1f} %" for label, share in shares if share)
                yield Paragraph(f"Shares of the variance of {name}: {parts}")

    def _describe_steps(self, solution: Solution, digits: int, with_routes: bool = False) -> Iterator[Block]:
        equations = self._question.problem.sheet.equations
        for step in self._plan.steps:
            gives = join_words(
                f"{n} = {format_value(float(solution._si[n]), self._question.unit(n), digits)}"
                for n in step.unknowns
            )
            remark = f"gives {gives} ({step.method})" if gives else "holds for these values"
            remark += f"\n{_describe_route(self._rows.trace.summarise(step))}" * with_routes
            for source in step.sources:
                last = source == step.sources[-1]
                yield EquationBlock(source, [formula_math(equations[source].formula)], remark if last else "")

    def _describe_completeness(self) -> str:
        used = join_words(dict.fromkeys(source for step in self._plan.steps for source in step.sources))
        if not self._plan.found:
            return f"The values satisfy {used}. Nothing more can be worked out."
        if self.undecided and not self._rows.searched:
            return " ".join([f"From {used}.", *self.undecided])
        if not self.complete:
            return " ".join(
                [
                    f"From {used}. There may be other solutions: the search could not rule them out.",
                    *self.undecided,
                ]
            )
        return f"From {used}. There is no other solution within the bounds."


def _describe_intervals(solution: Solution) -> Iterator[Block]:
    for name, ((low, high), mean, deviation, draws) in solution._drawn.items():
        unit = solution._units[name]
        size = max(abs(unit.from_si(end)) for end in (low, high)) * float(unit.scale)
        digits = min(15, 3 + int(math.log10(size / (high - low)))) if high > low else 6
        yield Paragraph(
            f"By Monte Carlo, in {draws:,} draws, {name} = {format_value(mean, unit, digits, deviation)}, "
            f"and 95 % lie from {format_value(low, unit, digits)} to {format_value(high, unit, digits)}."
        )


def _describe_route(trace: StepTrace) -> str:
    work = [format_count(trace.operations, "operation")]
    work += [f"{trace.boxes:,} box{'es' * (trace.boxes > 1)}"] * bool(trace.boxes)
    work += [f"{trace.digits} digits"] * (trace.digits > FLOATS.digits)
    return f"by {', then '.join(trace.routes) or 'what the worksheet kept'} ({', '.join(work)})"


def value_latex(value: str) -> str:
    """Return a formatted value as LaTeX: a number, perhaps an uncertainty, and a unit."""
    number, _, rest = value.replace(" ± ", r"\pm").partition(" ")
    return number_latex(number).replace(r"\pm", r" \pm ") + (rf"\;{unit_latex(rest)}" if rest else "")


def format_assignment(name: str, value: str) -> Math:
    """Return 'name = value' as text and LaTeX."""
    return Math(f"{name} = {value}", f"{typeset_name(name).latex} = {value_latex(value)}")
