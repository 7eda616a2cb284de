"""Other forms of a block's equations, by exact algebra. Each is zero at every root.

Enclosures of a formula are wide where its terms cancel. These forms do the cancelling beforehand, and are
used only to rule out boxes that hold no root.
"""

from collections.abc import Sequence
from functools import reduce
from itertools import permutations

import sympy as sp

from ..symbolic.algebra import coefficients, kernels, numerator
from ..symbolic.functions import continued, finite, lying_between, x_log_x
from ..symbolic.removable import remove_singularities
from ..symbolic.trees import Expr, build_call, divisors_in, names_in, nodes, replace_verbatim, size
from .relation import Relation
from .tearing import count_occurrences

_LARGEST = 300  # in nodes, of an equation that is cleared of its denominators
_MOST_COMBINED = 30  # equations
_SHORT = 12  # nodes
_MOST_TERMS = 400
_MOST_EXPONENTIALS = 3

Row = dict[Expr, Expr]  # each term with its rational coefficient


def find_redundant_constraints(relations: Sequence[Relation], unknowns: Sequence[str]) -> list[Expr]:
    """Return the forms that are worth their cost, for equations in these unknowns."""
    modest = [r for r in relations if size(r.written) <= 5 * _LARGEST and size(r.residual) <= _LARGEST]
    found = [
        form
        for r in modest
        if not _has_limits(r) and (form := _distribute_over_poles(r.residual)) is not None
    ]
    if len(unknowns) > 1:
        found += (form for r in modest if (form := _sharpen(r, frozenset(unknowns))) is not None)
        return [
            *found,
            *_combine_equations(relations, frozenset(unknowns)),
            *_find_hidden_limits(modest, unknowns),
        ]
    if not modest:
        return []
    if (flipped := _flip_exponentials(modest[0].residual, unknowns[0])) != modest[0].residual:
        found.append(remove_singularities(flipped))
    cleared = numerator(modest[0].residual, unknowns[0])
    if cleared.has(sp.nan, sp.zoo) or size(cleared) > 4 * _LARGEST:
        return []
    (relation,), (name,) = modest, unknowns
    forms = [_apply_horner(cleared, name), *_scale_by_exponentials(cleared, name)]
    # Merely collected, it is worth its cost only if something cancelled.
    if (
        forms[0] == relation.residual
        and relation.formula
        and count_occurrences(forms[0], name) >= count_occurrences(relation.written, name)
    ):
        del forms[0]
    return [*found, *map(remove_singularities, forms)]


def _sharpen(relation: Relation, unknowns: frozenset[str]) -> Expr | None:
    """Return the collected equation with its fractions bounded, if that or any cancelling has changed it."""
    if _has_limits(relation):
        return None
    form = _bound_fractions(residual := relation.residual, unknowns)
    has_cancelled = any(
        count_occurrences(residual, n) < count_occurrences(relation.written, n) for n in unknowns
    )
    return form if form != residual or has_cancelled else None


def _bound_fractions(expr: Expr, unknowns: frozenset[str]) -> Expr:
    """Return it with each u/(c·u + v) known to lie between 0 and 1/(c + v/u), as a mole fraction does.

    That encloses it where u and v both go to zero.
    """
    if not expr.args or names_in(expr).isdisjoint(unknowns):
        return expr
    powers = [factor.as_base_exp() for factor in expr.args] if expr.is_Mul else []
    for (i, (u, n)), (j, (total, m)) in permutations(enumerate(powers), 2):
        if (
            n.is_Integer
            and n > 0
            and m == -n
            and total.is_Add
            and all(names_in(t) & unknowns for t in total.args)
        ):
            own = [term for term in total.args if u in sp.Mul.make_args(term)]
            if own and names_in(u) & unknowns:
                c, v = sp.Add(*(term / u for term in own)), total - sp.Add(*own)
                most = finite(1 / sp.Add(c, v / u, evaluate=False), evaluate=False)
                fraction = sp.Pow(lying_between(u / total, 0, most, evaluate=False), n, evaluate=False)
                rest = sp.Mul(*(factor for k, factor in enumerate(expr.args) if k not in (i, j)))
                return sp.Mul(fraction, _bound_fractions(rest, unknowns), evaluate=False)
    arguments = tuple(_bound_fractions(argument, unknowns) for argument in expr.args)
    return expr if arguments == expr.args else expr.func(*arguments, evaluate=False)


def _has_limits(relation: Relation) -> bool:
    """Return whether it has a 0/0, so that its terms may be undefined at a root and must stay together."""
    return bool(relation.continuous.has(continued, x_log_x))


def _find_hidden_limits(relations: Sequence[Relation], unknowns: Sequence[str]) -> list[Expr]:
    """Return equations whose 0/0 shows only once a short definition, such as s = sqrt(I), is put in."""
    definitions = {}
    for formula in (relation.formula for relation in relations if relation.formula):
        left, right = formula.sides
        if left.is_Symbol and left.name in unknowns and size(right) <= _SHORT and not divisors_in(right):
            definitions[left] = right
    found = []
    for relation in relations:
        divisors = frozenset().union(*map(names_in, divisors_in(relation.written))).intersection(unknowns)
        useful = {
            name: form
            for name, form in definitions.items()
            if name.name in relation.names and names_in(form) & divisors
        }
        if (
            useful
            and not _has_limits(relation)
            and (form := remove_singularities(replace_verbatim(relation.written, useful))).has(continued)
        ):
            found.append(form)
    return found


def _distribute_over_poles(expr: Expr) -> Expr | None:
    """Multiply out where a factor's zero meets a pole in a sum beside it, so that 0 · ∞ is settled."""
    changed = False

    def multiply_out(term: Expr) -> Expr:
        nonlocal changed
        factors = sp.Mul.make_args(term)
        for i, factor in enumerate(factors):
            others = factors[:i] + factors[i + 1 :]
            if factor.is_Add and {other.as_base_exp()[0] for other in others}.intersection(
                divisors_in(factor)
            ):
                changed = True
                return sp.Add(*(sp.Mul(*others, part) for part in factor.args))
        return term

    result = sp.Add(*map(multiply_out, sp.Add.make_args(expr)))
    return remove_singularities(result) if changed else None


def _apply_horner(expr: Expr, name: str) -> Expr:
    """Return a polynomial in one kernel by Horner's rule, which shows its leading term far out.

    Anything else stays as it is.
    """
    found = kernels(expr, name)
    if len(found) != 1 or not (terms := coefficients(expr, name)):
        return expr
    (kernel,) = found

    def step(inner: Expr, term: Expr) -> Expr:
        return sp.Add(term, sp.Mul(kernel, inner, evaluate=False), evaluate=False)

    return reduce(step, terms[-2::-1], terms[-1])


def _scale_by_exponentials(expr: Expr, name: str) -> list[Expr]:
    """Return a sum of exponentials divided by each in turn, so that the greatest does not overflow."""
    parts = [_split_exponential(term, name) for term in sp.Add.make_args(expr)]
    exponents = list(dict.fromkeys(exponent for _, exponent in parts if exponent != 0))
    if sum(exponent != 0 for _, exponent in parts) < 2:
        return []
    forms = []
    for divisor in exponents[:_MOST_EXPONENTIALS]:
        terms = [
            rest * build_call(sp.exp, _collect_coefficients(exponent - divisor, name))
            for rest, exponent in parts
        ]
        forms.append(_collect_coefficients(sp.Add(*terms), name))
    return forms


def _collect_coefficients(expr: Expr, name: str) -> Expr:
    return _apply_horner(expr, name) if kernels(expr, name) == {sp.Symbol(name)} else expr


def _flip_exponentials(expr: Expr, name: str) -> Expr:
    """Return it with e^u/(e^u + b)^n written in e^−u, which does not overflow above and below at once."""
    flipped = {}
    for product in (node for node in nodes(expr) if node.is_Mul):
        for growth in (f for f in product.args if isinstance(f, sp.exp) and name in names_in(f)):
            for divisor in (
                f for f in product.args if f.is_Pow and f.base.is_Add and f.exp.is_Integer and f.exp < 0
            ):
                if any(growth in sp.Mul.make_args(term) for term in divisor.base.args):
                    decay = build_call(sp.exp, -growth.args[0])
                    terms = (
                        t / growth if growth in sp.Mul.make_args(t) else t * decay for t in divisor.base.args
                    )
                    rest = (f for f in product.args if f not in (growth, divisor))
                    flipped[product] = sp.Mul(
                        *rest, sp.Add(*terms) ** divisor.exp, decay ** (-divisor.exp - 1)
                    )
    return replace_verbatim(expr, flipped)


def _split_exponential(term: Expr, name: str) -> tuple[Expr, Expr]:
    """Return the term as rest · exp(exponent)."""
    rest, exponent = [], sp.S.Zero
    for factor in sp.Mul.make_args(term):
        if isinstance(factor, sp.exp) and name in names_in(factor):
            exponent += factor.args[0]
        elif factor.is_Pow and factor.base.is_Rational and factor.base > 0 and name in names_in(factor):
            exponent += factor.exp * build_call(sp.log, factor.base)
        else:
            rest.append(factor)
    return sp.Mul(*rest), exponent


def _combine_equations(relations: Sequence[Relation], unknowns: frozenset[str]) -> list[Expr]:
    """Eliminate by Gauss–Jordan the terms that equations share, such as a rate in two balances."""
    usable = [r for r in relations if not _has_limits(r)]
    if len(usable) > _MOST_COMBINED:
        return []
    originals = [_make_row(relation.residual) for relation in usable]
    moving = [term for row in originals for term in row if names_in(term) & unknowns]
    if len(moving) > _MOST_TERMS:
        return []

    def length(row: Row) -> int:
        return sum(size(term) for term in row if names_in(term) & unknowns)

    rows, found, free = list(originals), [], set(range(len(originals)))
    for term in sorted(dict.fromkeys(moving), key=lambda term: (-size(term), -moving.count(term))):
        holding = [i for i, row in enumerate(rows) if term in row]
        if len(holding) > 1 and free.intersection(holding):
            pivot = min(sorted(free.intersection(holding)), key=lambda i: length(rows[i]))
            free.remove(pivot)
            for i in holding:
                combined = _eliminate_term(term, rows[i], rows[pivot])
                if i != pivot and length(combined) < max(length(rows[i]), length(rows[pivot])):
                    rows[i] = combined
    for row, original in zip(rows, originals, strict=True):
        if row and row is not original:
            found.append(sp.Add(*(coefficient * term for term, coefficient in row.items())))
    return found


def _make_row(expr: Expr) -> Row:
    pairs = (term.as_coeff_Mul(rational=True) for term in sp.Add.make_args(expr))
    row: Row = {}
    for coefficient, term in pairs:
        row[term] = row.get(term, sp.S.Zero) + coefficient
    return {term: coefficient for term, coefficient in row.items() if coefficient != 0}


def _eliminate_term(term: Expr, row: Row, pivot: Row) -> Row:
    ratio = row[term] / pivot[term]
    combined = {t: row.get(t, sp.S.Zero) - ratio * pivot.get(t, sp.S.Zero) for t in row | pivot}
    return {t: coefficient for t, coefficient in combined.items() if coefficient != 0}
