"""What must hold for a conclusion to be a real number at all."""

from typing import NamedTuple

import sympy as sp

from ...language.inequalities import Fact, find_domain_facts, find_symbolic_powers
from ...symbolic.algebra import kernels
from ...symbolic.functions import choice, quadrature
from ...symbolic.trees import Expr, collect_terms, names_in, nodes, size, substitute
from ..claim import Claim
from .polynomials import factors_of

_FACTORED = 60  # nodes, beyond which a divisor is left whole


class Domain(NamedTuple):
    """The conditions on which a conclusion is a real number.

    `signs` are of what stands under a logarithm or a root. `divisors` are where it is singular.
    """

    signs: list[Fact]
    divisors: list[Expr]

    @property
    def facts(self) -> list[Fact]:
        """The signs, and for each divisor that it is not zero."""
        return [*self.signs, *(Fact(divisor, "!=") for divisor in self.divisors)]


def domain_of(claim: Claim) -> Domain:
    """Return the domain of the claim's conclusion.

    A power like x^n or an integral that a plain premise also holds is taken to be real.
    """
    expr = claim.conclusion.difference
    granted = set(
        nodes(*(premise.formula.difference for premise in claim.premises if not premise.bound_variable))
    )
    facts = find_domain_facts(expr) + [
        Fact(node.base, ">") for node in find_symbolic_powers(expr) if node not in granted
    ]
    for node in (node for node in nodes(expr) if isinstance(node, quadrature) and node not in granted):
        facts += _find_path_facts(node)
    signs = [Fact(collect_terms(gap), ">=") for gap, sign in facts if sign != "!="]
    divisors = [
        factor for gap, sign in facts if sign != ">=" for factor in find_vanishing_factors(collect_terms(gap))
    ]
    return Domain(list(dict.fromkeys(signs)), list(dict.fromkeys(divisors)))


def find_vanishing_factors(expr: Expr) -> list[Expr]:
    """Return the factors whose zeros can make the expression zero."""
    if expr.is_Mul:
        return [factor for arg in expr.args for factor in find_vanishing_factors(arg)]
    if expr.is_Pow:
        return [] if expr.exp.is_negative else find_vanishing_factors(expr.base)
    if not names_in(expr) or isinstance(expr, sp.exp):
        return []
    if expr.is_Add and size(expr) < _FACTORED and not expr.has(sp.Float, sp.exp, sp.log):
        return [base for base, times in factors_of(expr)[1] if not times.is_negative]
    return [expr]


def find_branch_factors(divisor: Expr) -> list[Expr]:
    """Return the factors that may be zero on any side of the divisor's choices."""
    if not isinstance(divisor, choice):
        return [divisor]
    return [
        u
        for arm in divisor.args[1:]
        for factor in find_vanishing_factors(arm)
        for u in find_branch_factors(factor)
    ]


def _find_path_facts(integral: Expr) -> list[Fact]:
    """Return the facts that keep an integral's path off poles and in the integrand's domain.

    They go only as far as the ends can tell.
    """
    body, t, *ends = integral.args
    found = []
    for gap, sign in find_domain_facts(body):
        for part in find_vanishing_factors(collect_terms(gap)) if sign == "!=" else [collect_terms(gap)]:
            if t.name not in names_in(part):
                found.append(Fact(part, sign))
            elif sp.oo not in ends and kernels(part, t.name) == {t}:
                first, last = (substitute(part, {t: end}) for end in ends)
                found += [
                    Fact(u, ">=") for u in ([first * last] if sign == "!=" else [first, last]) if names_in(u)
                ]
    return found
