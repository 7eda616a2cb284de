"""Print a Plan: every candidate of every step, the checks that each must pass, and the
order of preference.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from ..errors import listed
from ..formula.symbolic import Formula
from ..formula.text import decimals, formula_text, unguarded
from ..formula.trees import Expr, divisors_in
from ..model.cautions import Caution
from ..numeric.rounding import magnitude
from ..solve.plan import Plan, Step
from ..solve.tearing import Route
from .book import NONE, Column, Page
from .curves import Curves
from .printer import Printer, Unprintable, quoted
from .quantities import within_range
from .roots import Search
from .separators import root_search

MOST_SHOWN = 3
_MOST_CANDIDATES = 24
_NO_SCORE = "1E+9"


@dataclass(frozen=True)
class Alert:
    """A caution in cells. `test` gives the formula that is true where it applies."""

    test: Callable[[Printer], str]
    text: str
    outside: bool  # of a fitted range, which counts for more than a note


@dataclass
class Outcome:
    """For each solution in order of preference, its values and its warnings. All are references."""

    count: str
    reason: str
    values: list[dict[str, str]]
    warnings: list[str]
    scanned: bool


@dataclass
class _Candidate:
    printer: Printer
    sound: list[str] = field(default_factory=list)


def holds(condition: Formula, printer: Printer) -> list[str]:
    """As in the engine, sides that differ only by rounding count as equal."""
    tests = []
    for sign, sides in zip(condition.signs, pairwise(map(printer.operand, condition.sides)), strict=True):
        a, b = sides[::-1] if sign[0] == ">" else sides
        gap = {"!=": f"ABS({b}-{a})>", "=": f"ABS({b}-{a})<="}.get(
            sign, f"{b}-{a}>{'=-' if sign[1:] else ''}"
        )
        tests.append(f"{gap}1E-13*ABS({b})")
    return tests


def alert(caution: Caution, curves: Curves) -> Alert:
    def test(printer: Printer) -> str:
        if caution.when:
            return f"AND({','.join(t for when in caution.when for t in holds(when, printer))})"
        if caution.name:
            return f"NOT(AND({','.join(within_range(printer.cells[caution.name], caution.span))}))"
        xs = curves.whole(caution.curve, "x")
        ends = (
            f"{x}+ABS({x})*1E-13<MIN({xs}),{x}-ABS({x})*1E-13>MAX({xs})"
            for x in map(printer.operand, caution.points)
        )
        return f"OR({','.join(ends)})"

    # The points can be edited, so their range is not spelt out.
    text = caution.text.rpartition(",")[0] if caution.curve else caution.text
    return Alert(test, quoted(sentence(text) + " "), not caution.when)


def sentence(text: str) -> str:
    return (f"T{text[1:]}" if text.startswith("the ") else text).rstrip(".") + "."


class Working:
    """Without a `search` page, only closed forms can be printed."""

    def __init__(
        self, column: Column, curves: Curves, search: Page | None, typical: Mapping[str, float]
    ) -> None:
        self.column, self.curves, self.search, self.typical = column, curves, search, typical
        self.doubts: list[str] = []
        self.scanned = False

    def run(
        self, plan: Plan, cells: Mapping[str, str], wanted: Sequence[str], alerts: list[Alert], shown: int
    ) -> Outcome:
        nonnegative = {name for name, bounds in plan.bounds.items() if bounds.low >= 0} & cells.keys()
        printer = Printer(
            cells,
            nonnegative,
            self.curves.formula,
            lambda text: self.column.number("part of a formula below", text),
        )
        candidates, reasons = [_Candidate(printer)], []
        for step, conditions in zip((None, *plan.steps), plan.conditions, strict=True):
            if step:
                candidates = [new for old in candidates for new in self.advance(step, old)]
                if not candidates:
                    raise Unprintable(f"{listed(step.unknowns)} cancels from {listed(step.sources)}")
                if len(candidates) > _MOST_CANDIDATES:
                    raise Unprintable(
                        f"{listed(step.sources)} gives {len(candidates)} candidates to follow up"
                    )
                failure = (
                    "No solution found within the bounds"
                    if step.unknowns
                    else f"The values contradict {listed(step.sources)}"
                )
                reasons.append((candidates, failure))
            for condition in conditions:
                candidates = [
                    self.tested(old, "condition", holds(condition, old.printer), str(condition))
                    for old in candidates
                ]
                reasons.append((candidates, f"No solution: the equations need {condition}"))
        reason, later = quoted(f"{reasons[-1][1]}."), reasons[-1][1]
        for stage, text in reversed(reasons):
            if text != later:
                reason = f"IF(OR({','.join(c.sound[0] for c in stage)}),{reason},{quoted(text + '.')})"
            later = text
            if len(reason) > 600:
                reason = self.column.put("why there is none", reason)
        return self.ranked(candidates, wanted, alerts, shown, self.column.put("why there is none", reason))

    def tested(self, old: _Candidate, label: str, tests: list[str], algebra: str) -> _Candidate:
        return _Candidate(old.printer, [self.column.test(label, [*old.sound, *tests], algebra)])

    def advance(self, step: Step, old: _Candidate) -> list[_Candidate]:
        equations = listed(step.sources)
        if not step.unknowns:
            return [self.tested(old, f"{equations} holds", self.checks(step, old.printer, "1E-9"), "")]
        if not step.routes:
            raise Unprintable(f"{equations} must be solved together, and do not reduce to one unknown")
        new = []
        for route in step.routes:
            for x, tests in self.proposals(step, route, old.printer):
                printer = old.printer.having({route.unknown: x})
                for name, expr in route.substitutions:
                    printer = printer.having({name: self.closed(name, expr, printer)})
                bounded = [
                    t for name in step.unknowns for t in within_range(printer.cells[name], step.bounds[name])
                ]
                tests += [*bounded, *self.checks(step, printer, "1E-10")]
                new.append(
                    self.tested(
                        _Candidate(printer, old.sound),
                        "    accepted",
                        tests,
                        f"within bounds, and satisfies {equations}",
                    )
                )
        return new

    def closed(self, name: str, expr: Expr, printer: Printer) -> str:
        return self.column.number(name, printer(expr), f"{name} = {formula_text(decimals(unguarded(expr)))}")

    def proposals(self, step: Step, route: Route, printer: Printer) -> list[tuple[str, list[str]]]:
        """Values of the route's unknown, each with the tests that the equation really fixes it."""
        name = route.unknown
        if route.isolation:
            divisors = [pivot[0] for pivot in route.isolation.pivots if len(pivot) == 2]
            tests = _clear_of_zero(divisors, printer)
            return [(self.closed(name, branch, printer), list(tests)) for branch in route.isolation.branches]
        if not self.search:
            raise Unprintable(f"{name} needs a root search")
        search = Search(
            root_search(route.residual, name),
            printer,
            self.column,
            self.search,
            self.curves,
            self.typical.get(name),
        )
        found, skeleton = search.run(step.bounds[name]), search.search.skeleton
        self.doubts, self.scanned = self.doubts + found.doubts, self.scanned or found.scanned
        proposals = []
        for i, root in enumerate(found.roots, 1):
            x = self.column.number(
                f"{name}, root {i}", root, f"of {listed(step.sources)}, from the sheet Search"
            )
            beside = (
                self.column.number(f"    {word}", f"{x}{sign}0.001*IF({x}=0,1,ABS({x}))")
                for word, sign in (("below", "-"), ("above", "+"))
            )
            moves = (
                self.column.test(
                    "    the equation fails there",
                    [f"ABS({search.at(skeleton, y)})>1E-15*({search.terms(y, skeleton)})"],
                )
                for y in beside
            )
            proposals.append((x, [f"OR({','.join(moves)})"]))
        return proposals

    def checks(self, step: Step, printer: Printer, tolerance: str) -> list[str]:
        tests = []
        for relation in step.relations:
            source = listed(relation.sources)
            miss = self.column.number(
                f"    miss in {source}", printer(relation.written), "left side less right side"
            )
            size = self.column.number("    size of its terms", printer(magnitude(relation.written)))
            tests += [
                f"ABS({miss})<={tolerance}*{size}",
                *_clear_of_zero(divisors_in(relation.written), printer),
            ]
        return tests

    def ranked(
        self,
        candidates: list[_Candidate],
        wanted: Sequence[str],
        alerts: list[Alert],
        shown: int,
        reason: str,
    ) -> Outcome:
        column, scores, texts = self.column, [], []
        for i, candidate in enumerate(candidates):
            cells = candidate.printer.cells
            for earlier in candidates[:i]:
                same = (f"ABS({cells[n]}-{earlier.printer.cells[n]})<=1E-7*ABS({cells[n]})" for n in wanted)
                candidate.sound.append(f"NOT(IFERROR(AND({earlier.sound[0]},{','.join(same)}),FALSE))")
            flags = [(a, column.test("    caution applies", [a.test(candidate.printer)])) for a in alerts]
            texts.append(
                column.put("    warnings", "&".join(f'IF({flag},{a.text},"")' for a, flag in flags) or '""')
            )
            outside = [flag for a, flag in flags if a.outside]
            terms = [f"IF(OR({','.join(outside)}),1E+7,0)"] * bool(outside)
            terms += [f"IF({flag},1E+4,0)" for a, flag in flags if not a.outside]
            terms += [
                f"IFERROR(IF({c.printer.cells[wanted[0]]}-{cells[wanted[0]]}<0,100,0),0)"
                for c in candidates
                if c is not candidate
            ]
            score = "+".join([*terms * (len(candidates) > 1), str(i + 1)])
            scores.append(
                column.put(
                    f"rank of candidate {i + 1}",
                    f"IF(AND({','.join(candidate.sound)}),{score},{_NO_SCORE})",
                    "within the fitted ranges first, then ascending",
                )
            )
        count = column.put("solutions", "+".join(f"IF({score}<{_NO_SCORE},1,0)" for score in scores))
        doubt = quoted("There may be more solutions than these cells can hold. ")
        doubt = f'&IF(OR({",".join(self.doubts)}),{doubt},"")' if self.doubts else ""
        outcome, best = Outcome(count, reason, [], [], self.scanned), "0"
        for rank in range(1, min(shown, len(candidates)) + 1):
            best = column.put(
                f"rank of solution {rank}",
                f"MIN({','.join(f'IF({s}>{best},{s},{_NO_SCORE})' for s in scores)})",
            )

            def chosen(cells: list[str], otherwise: str, best: str = best) -> str:
                return f"IF({best}<{_NO_SCORE},CHOOSE(MOD({best},100),{','.join(cells)}),{otherwise})"

            values = {
                n: column.put(
                    f"{n} of solution {rank}", chosen([c.printer.cells[n] for c in candidates], NONE)
                )
                for n in wanted
            }
            outcome.values.append(values)
            outcome.warnings.append(
                column.put(f"warnings of solution {rank}", chosen(texts, '""') + doubt * (rank == 1))
            )
        return outcome


def _clear_of_zero(divisors: list[Expr], printer: Printer) -> list[str]:
    """A divisor that is only rounding gives a pole, or a root that is only rounding."""
    return [
        f"ABS({printer(u)})>1E-14*({printer(magnitude(u))})"
        for u in dict.fromkeys(divisors)
        if not u.is_Symbol
    ]
