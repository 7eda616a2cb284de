"""The chain rule and a linear solve in cells, for Newton's method and for uncertainties."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

from ...symbolic.trees import Expr, derivative, names_in
from ..formulas.printer import FormulaPrinter, print_number
from ..workbook.cells import CellSink

# How far a value moves with each of several causes. A cause that does not move it is left out.
Sensitivities: TypeAlias = dict[str, str]
_SINGULAR = 1e-13  # a pivot, beside its row


def apply_chain_rule(
    expr: Expr, label: str, printer: FormulaPrinter, sensitivities: Mapping[str, Sensitivities]
) -> Sensitivities:
    """Return the cells of how far an expression moves with each cause, from those of its names.

    A name that does not move adds nothing, even through an infinite slope.
    """
    terms: dict[str, list[str]] = {}
    for name in sorted(names_in(expr) & sensitivities.keys()):
        if sensitivities[name] and (slope := derivative(expr, name)) != 0:
            cell = printer.cell(slope, f"slope of {label} by {name}")
            for cause, move in sensitivities[name].items():
                term = f"{cell}*{move}" if slope.is_Atom else f"IF({move}=0,0,{cell}*{move})"
                terms.setdefault(cause, []).append(term)
    sink = printer.sink
    return {
        cause: sink.put_number(f"{label} moves with {cause}", sink.join_parts("+", parts))
        for cause, parts in terms.items()
    }


def solve_linear_system(
    sink: CellSink, rows: Sequence[Sensitivities], unknowns: Sequence[str]
) -> dict[str, Sensitivities]:
    """Return, for each other cause in the rows, how much of each unknown brings them all back to zero.

    It uses Givens's rotations, which need no choice of pivots.
    """
    table = (
        [dict(row) for row in rows] if len(rows) == 1 else [_scale_row(sink, row, unknowns) for row in rows]
    )
    for i, unknown in enumerate(unknowns):
        for j in range(i + 1, len(table)):
            if unknown in table[j]:
                pair = table[i], table[j]
                table[i], table[j] = _rotate_rows(sink, *pair, unknown) if unknown in table[i] else pair[::-1]
    found: dict[str, Sensitivities] = {}
    causes = list(dict.fromkeys(cause for row in rows for cause in row if cause not in unknowns))
    for unknown, row in zip(reversed(unknowns), reversed(table), strict=True):
        pivot, own = row.get(unknown, "0"), {}
        if rows[1:]:
            pivot = sink.put_number("pivot", f"IF(ABS({pivot})>{print_number(_SINGULAR)},{pivot},NA())")
        for cause in causes:
            terms = [f"{row[other]}*{found[other][cause]}" for other in found if other in row]
            total = "+".join([row.get(cause, "0"), *terms])
            own[cause] = sink.put_number(f"change in {unknown}", f"-({total})/{pivot}")
        found[unknown] = own
    return found


def _scale_row(sink: CellSink, row: Sensitivities, unknowns: Sequence[str]) -> Sensitivities:
    size = sink.put_number("size of a row", "+".join(f"ABS({row[u]})" for u in unknowns if u in row) or "0")
    return {cause: sink.put_number("scaled entry", f"{cell}/{size}") for cause, cell in row.items()}


def _rotate_rows(
    sink: CellSink, upper: Sensitivities, lower: Sensitivities, unknown: str
) -> tuple[Sensitivities, Sensitivities]:
    """Return two rows after the Givens rotation that frees the lower one of the unknown."""
    a, b = upper[unknown], lower[unknown]
    length = sink.put_number("length", f"SQRT({a}^2+{b}^2)")
    cos = sink.put_number("cosine", f"IF({length}=0,1,{a}/{length})")
    sin = sink.put_number("sine", f"IF({length}=0,0,{b}/{length})")
    above, below = {unknown: length}, {}
    for cause in (cause for cause in upper | lower if cause != unknown):
        x, y = upper.get(cause, "0"), lower.get(cause, "0")
        above[cause] = sink.put_number("rotated entry", f"{cos}*{x}+{sin}*{y}")
        below[cause] = sink.put_number("rotated entry", f"{cos}*{y}-{sin}*{x}")
    return above, below
