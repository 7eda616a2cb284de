"""Say where other solutions are not ruled out, and what would settle it."""

from collections.abc import Sequence

import numpy as np

from ...certify.boxes import Box, find_hull, merge_boxes
from ...errors import join_words
from ...planning.plan import Step
from ...solve.events import Event, Kind
from ...units.values import format_value
from ..question import Question

_NOUGHT = 1e-300
_MOST_PARTS, _MOST_UNKNOWNS = 3, 6


def describe_doubt(event: Event) -> str:
    """Return the warning that an event puts on the solutions of its row, or '' if none."""
    if not isinstance(event.cause, Step):
        return f"another solution may lie where rounding hides whether {event.cause}" * event.kind.undecided
    equations, unknowns = join_words(event.cause.sources), join_words(event.cause.unknowns)
    if event.kind is Kind.LEVEL:
        verb = "hold" if len(event.cause.sources) > 1 else "holds"
        return f"{equations} also {verb}, to within rounding, over a whole range of {unknowns}"
    if event.kind is Kind.UNRESOLVED:
        return f"another {unknowns} may lie at a singularity of {equations}, or where rounding hides it"
    return ""


def describe_undecided(question: Question, events: Sequence[Event]) -> list[str]:
    """Return a text for each undecided event: where solutions may remain, and what would settle it."""
    sentences = (
        _describe_event(question, event, event.cause)
        if isinstance(event.cause, Step)
        else f"Even with hundreds of digits, it cannot be told whether {event.cause}."
        for event in events
        if event.kind.undecided
    )
    return list(dict.fromkeys(sentences))


def _describe_event(question: Question, event: Event, step: Step) -> str:
    equations, unknowns = (
        join_words(step.sources, most=_MOST_UNKNOWNS),
        join_words(step.unknowns, most=_MOST_UNKNOWNS),
    )
    if event.kind is Kind.TOO_MANY:
        return f"There are more values of {unknowns} than are listed. Tighter bounds would choose among them."
    if event.kind is Kind.ELIMINATION:
        return (
            f"To find {unknowns}, {equations} were combined by dividing by what may be zero. "
            "Another value would settle it."
        )
    if event.kind is Kind.LEVEL:
        return f"Another value would choose among that range of {unknowns}."
    if not event.region:
        return f"A value of {unknowns} may lie beyond the range of numbers, or be a limit that was not found."
    where = _describe_region(question, step, event.along, event.region)
    if event.kind is Kind.UNRESOLVED:
        return (
            f"Undecided: {where}. A singularity of {equations}, or rounding or overflow, "
            "hides what is there. Bounds that leave it out would settle it."
        )
    unbounded = [
        name
        for name, side in zip(event.along, find_hull(event.region), strict=True)
        if np.isinf(side[:2]).any()
    ]
    bounds = f"Bounds on {join_words(unbounded, most=_MOST_UNKNOWNS)}" if unbounded else "Tighter bounds"
    more = f"--effort {10 * question.search.factor:g}"
    return f"Undecided: {where}. The work ran out there. {bounds}, or {more}, may settle it."


def _describe_region(question: Question, step: Step, along: tuple[str, ...], region: Sequence[Box]) -> str:
    parts = merge_boxes(region) if len(along) == 1 else []
    texts = []
    for box in parts if 0 < len(parts) <= _MOST_PARTS else [find_hull(region)]:
        sides = []
        for name, (*ends, _) in sorted(
            zip(along, box, strict=True), key=lambda pair: step.unknowns.index(pair[0])
        ):
            first, last = (
                format_value(_snap_extreme(end), question.unit(name), 5)
                for end in np.clip(ends, *step.bounds[name])
            )
            sides.append(f"{name} near {first}" if first == last else f"{name} from {first} to {last}")
        texts.append(join_words(sides, most=_MOST_UNKNOWNS))
    return "; ".join(texts)


def _snap_extreme(end: float) -> float:
    """Return the value, or zero or infinity if it is at an end of the range of numbers."""
    if abs(end) < _NOUGHT:
        return 0.0
    return end if abs(end) < 1 / _NOUGHT else end * np.inf
