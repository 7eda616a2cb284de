"""Work a printed figure out again, and compare at the precision to which it was printed."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from ..errors import InputError, SaltvapError, format_count
from ..fitting.objective import FitMethod, Observations
from ..fitting.regression import regress
from ..model.answer import answer_question
from ..model.question import Problem, Question
from ..numeric.arrays import broadcast, take_rows
from ..planning.conditions import holds_in_floats
from ..sheet.schema import Figure, Sheet, TableExtract
from ..sheet.selection import select_model
from ..symbolic.lowering import make_tape
from ..units import Unit, parse_unit
from ..units.values import Value, format_value, parse_reading

_SHAKES = 6


@dataclass
class Audit:
    """The outcome of recomputing one printed figure.

    `status` is reproduced, erratum or failed. `rounding` is whether that of the inputs could explain a
    difference.
    """

    sheet: str
    name: str
    status: str
    printed: str = ""
    recomputed: str = ""
    right: str | None = None
    reason: str = ""
    rounding: bool | None = None
    kind: str | None = None  # of an erratum

    @property
    def passed(self) -> bool:
        """Whether the figure is reproduced, or is an erratum as declared."""
        return self.status != "failed"


@dataclass
class _PrintedNumbers:
    """Numbers in SI, each with the step of its last digit."""

    si: Any
    step: Any
    unit: Unit

    @classmethod
    def parse(cls, text: str, difference: bool = False) -> "_PrintedNumbers":
        """Read one printed value. With `difference`, its unit is taken without an offset."""
        reading = parse_reading(text)
        unit = reading.unit or parse_unit("")
        unit = unit.as_difference() if difference else unit
        return cls(reading.to_value(unit).si, float((reading.last_digit or 1) * unit.scale), unit)

    def distance_to(self, value: Any, truncated: bool = False) -> Any:
        """Return how far the value lies from all that would be printed so."""
        centre = self.si + truncated * np.sign(self.unit.from_si(self.si)) * self.step / 2
        return np.maximum(abs(value - centre) - self.step / 2 * (1 + 1e-9) - 1e-14 * abs(value), 0)

    def format_finer(self, value: float) -> str:
        """Return the value with two digits more than were printed."""
        size = max(abs(self.unit.from_si(value)) * float(self.unit.scale), self.step)
        return format_value(value, self.unit, min(15, int(np.log10(size / self.step) + 1e-9) + 3))


def _read_column(data: TableExtract, title: str) -> _PrintedNumbers:
    unit, cells = data.table.variables[title].unit, data.table.printed(title)
    steps = [
        float(parse_reading(cell.replace(",", ".")).last_digit * unit.scale) if cell else 0.0
        for cell in cells
    ]
    return _PrintedNumbers(
        data.table.in_si({title: data.table.variables[title]})[title], np.array(steps), unit
    )


class Auditor:
    """Recomputes one figure from its given values, its table and its fits."""

    def __init__(self, sheet: Sheet, figure: Figure) -> None:
        self.sheet, self.figure = sheet, figure
        case = sheet.cases[figure.case].values if figure.case else {}
        self.given: dict[str, Value] = {**sheet.defaults, **case, **figure.given}
        self.problem = cache(lambda part: Problem(sheet, select_model(sheet, part)))
        self.first_fit = cache(lambda shake: self.run_fit(0, None, self.given, shake))
        self.extracts = cache(self.read_extract)
        self.rows, self.against = np.ones(1, bool), None
        if data := figure.data:
            columns, self.rows = self.extracts(data)
            self.against = _read_column(data, figure.against)
            self.rows = self.rows & ~np.isnan(self.against.si)
            computed = [name for name in columns if data.columns.get(name, name) == figure.against]
            columns = {name: column for name, column in columns.items() if name not in computed}
            self.rows &= ~np.isnan([column.si for column in columns.values()]).any(axis=0)
            self.given = {name: value for name, value in self.given.items() if name not in computed}
            self.given |= {
                n: Value(c.si[self.rows], c.unit, last_digit=c.step[self.rows]) for n, c in columns.items()
            }
            self.against = _PrintedNumbers(
                self.against.si[self.rows],
                np.where(self.against.step > 0, self.against.step, float(self.against.unit.scale))[self.rows],
                self.against.unit,
            )
        self.typed = {*figure.given, *(self.extracts(figure.data)[0] if figure.data else ())}
        self.used: set[str] = set()

    def read_extract(self, data: TableExtract) -> tuple[dict[str, _PrintedNumbers], Any]:
        """Return an extract's columns by variable, and the mask of the rows that meet its conditions."""
        titles = {name: name for name in data.table.variables if name in self.sheet.variables} | dict(
            data.columns
        )
        values = data.table.in_si({name: self.sheet.variables[name] for name in titles}, titles)
        rows = np.ones(len(data.table.rows), bool)
        for condition in data.where:
            rows &= holds_in_floats(condition, values)
        return {
            name: replace(_read_column(data, title), si=values[name]) for name, title in titles.items()
        }, rows

    def make_question(self, part: str, given: Mapping[str, Value], wanted: list[str]) -> Question:
        """Return the question for a part of the sheet, from those given values that it takes as inputs."""
        problem = self.problem(part)
        aside = {*wanted, *problem.selection.computes} - self.typed
        ours = {
            n: replace(v, uncertainty=None)
            for n, v in given.items()
            if n not in aside and (n in problem.quantities or n in problem.curves)
        }
        return Question(problem, ours, problem.read_wanted(wanted))

    def run_fit(self, index: int, before: Any, given: Mapping[str, Value], shake: int) -> dict[str, Any]:
        """Return the parameters of the figure's fit at `index`, as columns if there are groups.

        A fit without data of its own takes the columns `before`. A `shake` moves the data about within their
        rounding.
        """
        fit, columns = self.figure.fits[index], before
        if fit.data:
            printed, rows = self.extracts(fit.data)
            generator = np.random.default_rng(shake)
            # What is grouped by, or printed as zero, is a set value and not a rounded one.
            steps = {n: c.step * (c.si != 0) * (n != fit.group and shake > 0) for n, c in printed.items()}
            columns = {
                n: (c.si + steps[n] * generator.choice([-0.5, 0.5], len(rows)))[rows]
                for n, c in printed.items()
            }
        size = len(np.atleast_1d(next(iter(columns.values()))))
        points = Observations(
            {name: broadcast(column, (size,)) for name, column in columns.items()},
            np.arange(size),
            np.ones(size),
        )
        question = self.make_question(fit.model, {n: v for n, v in given.items() if not np.ndim(v.si)}, [])
        if not fit.group:
            return dict(regress(question, fit.free, points, FitMethod()).values)
        if fit.group not in points.columns:
            raise InputError(f"the table has no column {fit.group} to group by")
        found = [
            {fit.group: key} | regress(question, fit.free, rows, FitMethod()).values
            for key, rows in points.group_by(points.columns[fit.group].tolist()).items()
        ]
        return {name: np.array([values[name] for values in found]) for name in found[0]}

    def recompute(self, given: Mapping[str, Value], shake: int = 0) -> Any:
        """Return the figure's value in SI for each row, after doing its fits and solving its model."""
        figure, size = self.figure, int(self.rows.sum())
        found: dict[str, Any] = self.first_fit(shake) if figure.fits else {}
        if figure.fits[1:]:
            # Later fits are done for each row, with that row's values.
            each = []
            for row in range(size):
                here, values = (
                    {n: replace(v, si=take_rows({n: v.si}, row)[n]) for n, v in given.items()},
                    found,
                )
                for index in range(1, len(figure.fits)):
                    values = self.run_fit(index, values, here, shake)
                each.append(values)
            found = {name: np.array([values[name] for values in each]) for name in each[0]}
        given = {
            **given,
            **{name: Value(np.float64(x), self.sheet.scope.units[name]) for name, x in found.items()},
        }
        values = {name: value.si for name, value in given.items()}
        known = {*self.typed, *found, *self.sheet.constants, *self.sheet.curves} & given.keys()
        self.used |= figure.value.names
        if wanted := sorted(figure.value.names - known):
            # A case's value is worked out anew if the model can do that.
            question = self.make_question(
                figure.model,
                given,
                [name for name in wanted if name in self.problem(figure.model).quantities],
            )
            if question.make_plan().missing:
                question = self.make_question(
                    figure.model, given, [name for name in wanted if name not in given]
                )
            for name in set(wanted) - question.wanted.keys() - given.keys():
                raise InputError(question.problem.explain_absence(name))
            if question.wanted:
                solution = answer_question(question).solutions[0]
                values |= {name: solution._si[name] for name in question.wanted}
                self.used |= question.make_plan().known
        return broadcast(make_tape(*figure.value.sides).evaluate(values)[0], (size,))

    def estimate_rounding_effect(self, value: Any) -> Any:
        """Return how far the rounding of the printed inputs can move each value."""
        total = np.zeros(len(value))
        freed = {name for fit in self.figure.fits for name in fit.free}
        for name in sorted(self.used & self.given.keys() - freed):
            given, moves = self.given[name], [total * 0]
            for sign in (0.5, -0.5) if np.any(given.last_digit) else ():
                try:
                    moved = replace(given, si=given.si + sign * given.last_digit, exact=None)
                    moves.append(np.nan_to_num(abs(self.recompute(self.given | {name: moved}) - value)))
                except SaltvapError:
                    continue
            total += np.max(moves, axis=0)
        if self.figure.fits:
            total += 2 * np.max(
                [abs(self.recompute(self.given, shake) - value) for shake in range(1, _SHAKES + 1)], axis=0
            )
        return total

    def compare(self) -> Audit:
        """Recompute the figure, and return how it compares with what was printed and any declared erratum."""
        figure, against = self.figure, self.against
        if not self.rows.any():
            raise InputError("the table has no row to compare")
        values = self.recompute(self.given)
        if lost := int((~np.isfinite(values)).sum()):
            raise InputError(
                f"there is no value in {format_count(lost, 'row')}" if against else "it is not a real number"
            )
        found = Audit(
            self.sheet.name, figure.name, "reproduced", figure.printed, "", figure.right, figure.reason
        )
        declared = _PrintedNumbers.parse(figure.right, difference=bool(against)) if figure.right else None
        reduce = np.mean if figure.statistic.startswith("mean") else np.max
        scale = abs(against.si) if against and "relative" in figure.statistic else 1
        value = float(reduce(abs(values - against.si) / scale) if against else values[0])
        if against and not figure.statistic:
            miss = against.distance_to(values, figure.truncated)
            largest = format_value(value, against.unit.as_difference(), 3)
            found.printed = format_count(len(values), "row")
            found.recomputed = (
                f"{np.count_nonzero(miss)} differ, by up to {largest}" if miss.any() else "all agree"
            )
        else:
            printed = _PrintedNumbers.parse(figure.printed, difference=bool(against))
            miss = printed.distance_to(value, figure.truncated)
            found.recomputed = (
                declared if declared and declared.step < printed.step / 100 else printed
            ).format_finer(value)
        if miss.any():
            room = self.estimate_rounding_effect(values)
            if against and figure.statistic:
                room = reduce((room + against.step / 2) / scale)
            found.rounding = bool((miss <= room).all())
            found.status = "erratum" if declared else "failed"
        if declared and declared.distance_to(value):
            found.status, found.reason = (
                "failed",
                f"The right value was declared to be {figure.right}, "
                f"and is now {declared.format_finer(value)}.",
            )
        elif declared and not miss.any():
            found.status, found.reason = "failed", "An erratum is declared, but the printed figure is right."
        elif figure.kind == "rounding" and not found.rounding:
            found.status, found.reason = "failed", "It is declared as rounding, which cannot explain it."
        elif declared:
            found.kind = figure.kind or self.guess_erratum_kind(bool(found.rounding))
        return found

    def guess_erratum_kind(self, rounding: bool) -> str:
        """Return the likely kind of an erratum that declares none: rounding, method, scatter or slip."""
        if rounding:
            return "rounding"
        if self.figure.fits:
            return "method"
        return "scatter" if self.against and not self.figure.statistic else "slip"


def audit_figure(sheet: Sheet, figure: Figure) -> Audit:
    """Return the audit of one figure. One that cannot be worked out has failed."""
    try:
        with np.errstate(all="ignore"):
            return Auditor(sheet, figure).compare()
    except SaltvapError as error:
        return Audit(
            sheet.name, figure.name, "failed", figure.printed, reason=f"It cannot be worked out: {error}"
        )
