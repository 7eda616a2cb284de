"""Print a Plan: every candidate of every step, and the checks that each must pass."""

from collections.abc import Sequence
from typing import NamedTuple

from ...errors import listed
from ...language.formula import Formula
from ...planning.plan import Plan, Step
from ..formulas.checks import Alert, holds, satisfies
from ..formulas.printer import Printer, quoted
from ..workbook.rules import Unprintable
from .proposals import Proposal, Proposals, Proposer
from .ranking import Candidate, Ranking
from .reasons import full_reason, plain_reason

_MOST_CANDIDATES, _KEPT = 12, 6


class Outcome(NamedTuple):
    """The ranked solutions of a plan in cells.

    `reason` says why there is no solution, and `doubt` why there may be more. Both are formulas.
    """

    ranking: Ranking
    reason: str
    doubt: str
    scanned: bool


class Working:
    """The writer of one plan's cells, which carries every candidate from step to step.

    If `brief`, as for a row of a batch, a reason has no numbers in it.
    """

    def __init__(self, proposer: Proposer, plan: Plan, printer: Printer, brief: bool = False) -> None:
        self.plan, self.sink, self.brief = plan, printer.sink, brief
        self.proposals = Proposals(proposer, plan)
        self.candidates = [Candidate(printer, "TRUE", ())]
        self.faults: list[tuple[str, str]] = []  # for each stage, that none has passed it, and why

    def run(self, wanted: Sequence[str], alerts: Sequence[Alert]) -> Outcome:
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
            doubts.append(quoted("Other solutions are not ruled out. "))
        if proposals.overflows:
            more = quoted("There may be more solutions than these cells can hold. ")
            doubts.append(f'IF({self.sink.joined(",", proposals.overflows, "OR")},{more},"")')
        return Outcome(
            Ranking(self.candidates, wanted, alerts),
            self.sink.first_fault("why there is none", self.faults),
            "&".join(doubts) or '""',
            proposals.scanned,
        )

    def _record_fault(self, reason: str) -> None:
        sound = self.sink.joined(",", [candidate.sound for candidate in self.candidates], "OR")
        self.faults.append((f"NOT({sound})", reason))

    def _require(self, condition: Formula) -> None:
        self.candidates = [
            old._replace(
                sound=self.sink.test("condition", [old.sound, *holds(condition, old.printer)], str(condition))
            )
            for old in self.candidates
        ]
        self._record_fault(quoted(f"No solution: the equations need {condition}."))

    def _write_step(self, step: Step) -> None:
        equations, before, self.candidates = listed(step.sources), self.candidates, []
        for old in before:
            for printer, own in (
                self.proposals.of(step, old.printer) if step.unknowns else [Proposal(old.printer, [])]
            ):
                tests, rough = satisfies(step, printer)
                why = f"within bounds, and satisfies {equations}"
                sound = self.sink.test("    accepted", [old.sound, *own, *tests], why)
                notes = old.notes
                if rough:
                    text = quoted(f"Rounding leaves few digits of {step.unknowns[0]} sure. ")
                    notes = (*notes, self.sink.put("    rounding", f'IF({rough},{text},"")'))
                self.candidates.append(Candidate(printer, sound, notes))
        if not self.candidates:
            raise Unprintable(f"{listed(step.unknowns)} cancels from {equations}")
        if self.brief or before[1:] or not step.unknowns:
            self._record_fault(plain_reason(step))
        else:
            tried = [candidate.printer for candidate in self.candidates]
            self._record_fault(full_reason(self.proposals, step, before[0].printer, tried))

    def _prune_candidates(self) -> None:
        """Keep the first few candidates that have passed, so that they do not multiply with each step."""
        sink, old, counts = self.sink, self.candidates, ["0"]
        for candidate in old:
            counts.append(sink.put("candidates so far", f"{counts[-1]}+IF({candidate.sound},1,0)"))
        self.proposals.overflows.append(f"{counts[-1]}>{_KEPT}")
        options = {
            name: [candidate.printer.cells[name] for candidate in old] for name in old[0].printer.cells
        }
        notes = [sink.put("    notes", sink.joined("&", candidate.notes) or '""') for candidate in old]
        self.candidates = []
        for rank in range(1, _KEPT + 1):
            earlier = sink.joined("+", (f"IF({count}<{rank},1,0)" for count in counts))
            place = sink.put(f"place of candidate {rank}", earlier)
            cells = {
                name: sink.number(name, f"CHOOSE({place},{','.join(cells)})")
                for name, cells in options.items()
                if len(set(cells)) > 1
            }
            note = sink.put("    notes", f'IFERROR(CHOOSE({place},{",".join(notes)}),"")')
            sound = sink.test("    accepted", [f"{counts[-1]}>={rank}"])
            self.candidates.append(Candidate(old[0].printer.having(cells), sound, (note,)))
