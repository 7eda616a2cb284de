"""Put the candidates that have passed in the engine's order of preference."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ...numeric.tolerances import FEW_DIGITS
from ...units.variable import SLACK
from ..formulas.checks import CellWarning
from ..formulas.printer import FormulaPrinter, print_number
from ..workbook.cells import NONE

# A score is the sum of these, and of the candidate's number. The least is preferred.
_NO_SCORE, _OUTSIDE, _NOTE, _GREATER = "1E+9", "1E+7", "1E+4", "100"
_SAME = 10 * FEW_DIGITS  # a double root is found twice, each time with half the digits


class Candidate(NamedTuple):
    """One possible solution of the steps so far, as a printer that knows its values."""

    printer: FormulaPrinter
    accepted: str  # true if it has passed every check so far
    notes: tuple[str, ...]  # texts that do not bear on its rank


class Ranking:
    """The cells that order the candidates, drop duplicates and count the solutions.

    Ranks count from 0. Cells are made as they are asked for.
    """

    def __init__(
        self, candidates: Sequence[Candidate], wanted: Sequence[str], alerts: Sequence[CellWarning]
    ) -> None:
        self.candidates, self.wanted, self.sink = candidates, wanted, candidates[0].printer.sink
        self._scores: list[str] = []
        self._texts: list[str] = []
        self._bests: list[str] = []
        self._values: dict[tuple[int, str], str] = {}
        for at in range(len(candidates)):
            self._write_score(at, alerts)
        self.count = self.sink.put("solutions", "+".join(f"IF({s}<{_NO_SCORE},1,0)" for s in self._scores))

    def _write_score(self, at: int, alerts: Sequence[CellWarning]) -> None:
        sink, candidate = self.sink, self.candidates[at]
        flags = [
            (alert, sink.put_test("    caution applies", [alert.test(candidate.printer)])) for alert in alerts
        ]
        texts = [*(f'IF({flag},{alert.text},"")' for alert, flag in flags), *candidate.notes]
        self._texts.append(sink.put("    warnings", sink.join_parts("&", texts)) if texts else '""')
        terms = [str(at + 1)]
        if self.candidates[1:]:
            if outside := [flag for alert, flag in flags if alert.outside]:
                terms.append(f"IF({sink.join_parts(',', outside, 'OR')},{_OUTSIDE},0)")
            terms += [f"IF({flag},{_NOTE},0)" for alert, flag in flags if not alert.outside]
            terms += [
                self._print_order_penalty(candidate, other)
                for other in self.candidates
                if other is not candidate
            ]
        fresh = [f"NOT({self._print_duplicate_test(candidate, earlier)})" for earlier in self.candidates[:at]]
        score = (
            f"IF({sink.join_parts(',', [candidate.accepted, *fresh], 'AND')},"
            f"{sink.join_parts('+', terms)},{_NO_SCORE})"
        )
        self._scores.append(
            sink.put(f"rank of candidate {at + 1}", score, "within the fitted ranges first, then ascending")
        )

    def _list_differing_cells(self, a: Candidate, b: Candidate) -> list[tuple[str, str]]:
        pairs = ((a.printer.cells[name], b.printer.cells[name]) for name in self.wanted)
        return [(x, y) for x, y in pairs if x != y]

    def _print_duplicate_test(self, candidate: Candidate, earlier: Candidate) -> str:
        level = (
            f"ABS({x}-{y})<={print_number(_SAME)}*ABS({x})"
            for x, y in self._list_differing_cells(candidate, earlier)
        )
        return f"IFERROR({self.sink.join_parts(',', [earlier.accepted, *level], 'AND')},FALSE)"

    def _print_order_penalty(self, candidate: Candidate, other: Candidate) -> str:
        """Return the formula of what a candidate adds to its score if it is greater than the other.

        They are compared by the first of two wanted values in which they are not level.
        """
        formula = "0"
        for x, y in reversed(self._list_differing_cells(candidate, other)[:2]):
            formula = f"IF(ABS({x}-{y})<={print_number(SLACK)}*ABS({x}),{formula},IF({y}-{x}<0,{_GREATER},0))"
        return f"IFERROR({formula},0)"

    def _select_by_rank(self, rank: int, cells: Iterable[str], otherwise: str) -> str:
        while len(self._bests) <= rank:
            before = self._bests[-1] if self._bests else "0"
            later = ",".join(f"IF({score}>{before},{score},{_NO_SCORE})" for score in self._scores)
            self._bests.append(self.sink.put(f"rank of solution {len(self._bests) + 1}", f"MIN({later})"))
        best = self._bests[rank]
        return f"IF({best}<{_NO_SCORE},CHOOSE(MOD({best},{_GREATER}),{','.join(cells)}),{otherwise})"

    def value(self, rank: int, name: str) -> str:
        """Return the cell with a name's value in the solution of this rank."""
        if (rank, name) not in self._values:
            formula = self._select_by_rank(rank, (c.printer.cells[name] for c in self.candidates), NONE)
            self._values[rank, name] = self.sink.put(f"{name} of solution {rank + 1}", formula)
        return self._values[rank, name]

    def warnings(self, rank: int) -> str:
        """Return a cell with the warnings of the solution of this rank."""
        return self.sink.put(
            f"warnings of solution {rank + 1}", self._select_by_rank(rank, self._texts, '""')
        )

    def bind_preferred(self) -> FormulaPrinter:
        """Return a printer that knows every value of the first solution, if there is one."""
        first, *others = (candidate.printer for candidate in self.candidates)
        names = [name for name, cell in first.cells.items() if any(o.cells[name] != cell for o in others)]
        return first.bind_cells({name: self.value(0, name) for name in names})
