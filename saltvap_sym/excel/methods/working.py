"""Print a Plan: every candidate of every step, and the checks that each must pass."""

from collections.abc import Sequence
from typing import NamedTuple

from ...errors import join_words
from ...language.formula import Formula
from ...planning.plan import Plan, Step
from ..formulas.checks import CellWarning, print_condition, print_step_checks
from ..formulas.printer import FormulaPrinter, quote_text
from ..workbook.rules import UnprintableError
from .proposals import MethodContext, PlanProposer, Proposal
from .ranking import Candidate, Ranking
from .reasons import print_full_reason, print_plain_reason

_MOST_CANDIDATES, _KEPT = 12, 6


class PlanOutcome(NamedTuple):
    """The ranked solutions of a plan in cells.

    `reason` says why there is no solution, and `doubt` why there may be more. Both are formulas.
    """

    ranking: Ranking
    reason: str
    doubt: str
    scanned: bool


class PlanWriter:
    """The writer of one plan's cells, which carries every candidate from step to step.

    If `brief`, as for a row of a batch, a reason has no numbers in it.
    """

    def __init__(
        self, proposer: MethodContext, plan: Plan, printer: FormulaPrinter, brief: bool = False
    ) -> None:
        self.plan, self.sink, self.brief = plan, printer.sink, brief
        self.proposals = PlanProposer(proposer, plan)
        self.candidates = [Candidate(printer, "TRUE", ())]
        self.faults: list[tuple[str, str]] = []  # for each stage, that none has passed it, and why

    def run(self, wanted: Sequence[str], alerts: Sequence[CellWarning]) -> PlanOutcome:
        """Write all the steps and conditions, and return the candidates ranked by the `wanted` values."""
        for step, conditions in zip((None, *self.plan.steps), self.plan.conditions, strict=True):
            if step:
                self._write_step(step)
            for condition in conditions:
                self._require(condition)
            if len(self.candidates) > _MOST_CANDIDATES:
                self._prune_candidates()
        proposals, doubts = self.proposals, []
        if proposals.iterated:
            doubts.append(quote_text("Other solutions are not ruled out. "))
        if proposals.overflows:
            more = quote_text("There may be more solutions than these cells can hold. ")
            doubts.append(f'IF({self.sink.join_parts(",", proposals.overflows, "OR")},{more},"")')
        return PlanOutcome(
            Ranking(self.candidates, wanted, alerts),
            self.sink.put_first_fault("why there is none", self.faults),
            "&".join(doubts) or '""',
            proposals.scanned,
        )

    def _record_fault(self, reason: str) -> None:
        sound = self.sink.join_parts(",", [candidate.accepted for candidate in self.candidates], "OR")
        self.faults.append((f"NOT({sound})", reason))

    def _require(self, condition: Formula) -> None:
        self.candidates = [
            old._replace(
                accepted=self.sink.put_test(
                    "condition", [old.accepted, *print_condition(condition, old.printer)], str(condition)
                )
            )
            for old in self.candidates
        ]
        self._record_fault(quote_text(f"No solution: the equations need {condition}."))

    def _write_step(self, step: Step) -> None:
        equations, before, self.candidates = join_words(step.sources), self.candidates, []
        for old in before:
            for printer, own in (
                self.proposals.propose(step, old.printer) if step.unknowns else [Proposal(old.printer, [])]
            ):
                tests, rough = print_step_checks(step, printer)
                why = f"within bounds, and satisfies {equations}"
                sound = self.sink.put_test("    accepted", [old.accepted, *own, *tests], why)
                notes = old.notes
                if rough:
                    text = quote_text(f"Rounding leaves few digits of {step.unknowns[0]} sure. ")
                    notes = (*notes, self.sink.put("    rounding", f'IF({rough},{text},"")'))
                self.candidates.append(Candidate(printer, sound, notes))
        if not self.candidates:
            raise UnprintableError(f"{join_words(step.unknowns)} cancels from {equations}")
        if self.brief or before[1:] or not step.unknowns:
            self._record_fault(print_plain_reason(step))
        else:
            tried = [candidate.printer for candidate in self.candidates]
            self._record_fault(print_full_reason(self.proposals, step, before[0].printer, tried))

    def _prune_candidates(self) -> None:
        """Keep the first few candidates that have passed, so that they do not multiply with each step."""
        sink, old, counts = self.sink, self.candidates, ["0"]
        for candidate in old:
            counts.append(sink.put("candidates so far", f"{counts[-1]}+IF({candidate.accepted},1,0)"))
        self.proposals.overflows.append(f"{counts[-1]}>{_KEPT}")
        options = {
            name: [candidate.printer.cells[name] for candidate in old] for name in old[0].printer.cells
        }
        notes = [sink.put("    notes", sink.join_parts("&", candidate.notes) or '""') for candidate in old]
        self.candidates = []
        for rank in range(1, _KEPT + 1):
            earlier = sink.join_parts("+", (f"IF({count}<{rank},1,0)" for count in counts))
            place = sink.put(f"place of candidate {rank}", earlier)
            cells = {
                name: sink.put_number(name, f"CHOOSE({place},{','.join(cells)})")
                for name, cells in options.items()
                if len(set(cells)) > 1
            }
            note = sink.put("    notes", f'IFERROR(CHOOSE({place},{",".join(notes)}),"")')
            sound = sink.put_test("    accepted", [f"{counts[-1]}>={rank}"])
            self.candidates.append(Candidate(old[0].printer.bind_cells(cells), sound, (note,)))
