"""Where an expression stops being real or smooth."""

import sympy as sp

from .functions import log10, quadrature
from .trees import Expr, build_call, names_in, nodes, size


def find_domain_edges(expr: Expr, name: str) -> tuple[list[Expr], list[Expr]]:
    """Return what must not be negative, and what makes a pole, kink or edge where it is zero.

    Inner parts come first.
    """
    signs, breaks = [], []
    bound = {node.args[1].name for node in nodes(expr) if isinstance(node, quadrature)}
    for node in sorted((node for node in nodes(expr) if node.args), key=size):
        if name not in names_in(u := node.args[0]) or names_in(u) & bound:
            continue
        if isinstance(node, sp.log | log10):
            signs.append(u)
        elif isinstance(node, sp.asin | sp.acos | sp.atanh):
            signs += [1 - u, 1 + u]
        elif isinstance(node, sp.acosh):
            signs.append(u - 1)
        elif node.is_Pow and not node.exp.is_Integer and (node.exp.is_Number or name in names_in(node.exp)):
            signs.append(u)
        elif isinstance(node, sp.Abs | sp.sign) or (
            node.is_Pow and not (node.exp.is_Integer and node.exp > 0)
        ):
            breaks.append(u)
        elif isinstance(node, sp.tan):
            breaks.append(build_call(sp.cos, u))
    return list(dict.fromkeys(signs)), list(dict.fromkeys(breaks))
