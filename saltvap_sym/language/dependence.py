"""Which variable each equation gives, and so which change along a derivative or inside an integral."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import NamedTuple

from ..errors import join_words
from .syntax import FormulaError, Node


class DerivativePath(NamedTuple):
    """The equations that a derivative is taken along, and the variables that they make change with x."""

    equations: Mapping[str, Node]
    varying: tuple[str, ...]


def variables_in(node: Node, constants: Collection[str] = ()) -> list[str]:
    """Return the variables in order of appearance, without the running one of an integral or a limit."""
    if node.kind == "name":
        return [] if node.text in constants else [node.text]
    parts = [variables_in(arg, constants) for arg in node.args]
    if node.kind in ("integral", "limit"):
        parts[:2] = [[name for name in parts[0] if name != node.args[1].text]]
    if node.kind == "derivative":
        parts += [variables_in(tree, constants) for tree in node.value.equations.values()]
    return list(dict.fromkeys(name for part in parts for name in part))


def find_subject(equation: Node, constants: Collection[str]) -> str | None:
    """Return the variable that an equation gives, or None.

    That is the only variable of its left side, as in ln(p) = …, or else a right side that is just a name.
    """
    left, right = equation.args
    if len(names := variables_in(left, constants)) == 1:
        return names[0]
    return right.text if right.kind == "name" and right.text not in constants else None


def find_dependents(x: str, equations: Iterable[Node], constants: Collection[str]) -> set[str]:
    """Return the subjects that these equations give from x, directly or through one another."""
    given = [(find_subject(tree, constants), set(variables_in(tree))) for tree in equations]
    found = {x}
    while more := {name for name, held in given if name and name not in found and held & found}:
        found |= more
    return found - {x}


def find_derivative_path(
    of: Node, x: str, equations: Mapping[str, Node], constants: Collection[str]
) -> DerivativePath:
    """Return the equations that the derivative of `of` by x is taken along, and the variables that change.

    As many variables change as there are equations: what is differentiated, and each one's subject.
    """
    inner = [node for tree in (of, *equations.values()) for node in tree.walk() if node.kind == "derivative"]
    equations = {name: tree for node in inner for name, tree in node.value.equations.items()} | dict(
        equations
    )
    innermost = of
    while innermost.kind == "derivative":
        innermost = innermost.args[0]
    held = Counter(name for tree in equations.values() for name in variables_in(tree, constants))
    ranks = [
        [innermost.text] if innermost.kind == "name" else [],
        [name for node in inner for name in node.value.varying],
        [name for tree in equations.values() if (name := find_subject(tree, constants))],
        [name for name in variables_in(innermost, constants) if name in held],
        [name for name, count in held.items() if count > 1],
    ]
    varying: list[str] = []
    for rank in ranks:
        candidates = [name for name in dict.fromkeys(rank) if name != x and name not in varying]
        if len(varying) < len(equations) < len(varying) + len(candidates):
            raise FormulaError(_describe_ambiguity(x, equations, candidates))
        varying += candidates[: len(equations) - len(varying)]
    if len(varying) < len(equations):
        raise FormulaError(
            _describe_ambiguity(x, equations, [name for name in held if name not in (x, *varying)])
        )
    return DerivativePath(equations, tuple(varying))


def _describe_ambiguity(x: str, equations: Collection[str], candidates: list[str]) -> str:
    return (
        f"it is not clear which of {join_words(candidates) or 'their variables'} change with {x} along "
        f"{join_words(equations)}; write each equation with the variable that it gives alone on its left"
    )


def warn_of_held_dependents(
    tree: Node, others: Mapping[str, Node], constants: Collection[str]
) -> Iterator[str]:
    """Yield a warning for each derivative that holds fixed what one of the `others` gives from its x."""
    for node in (node for node in tree.walk() if node.kind == "derivative"):
        x, (equations, varying) = node.args[1].text, node.value
        rest = {name: other for name, other in others.items() if name not in equations and other is not tree}
        moving = find_dependents(x, [*rest.values(), *equations.values()], constants) - set(varying)
        held = moving.intersection(variables_in(node))
        if givers := [name for name, other in rest.items() if find_subject(other, constants) in held]:
            yield (
                f"the derivative by {x} along {join_words(equations)} holds "
                f"{join_words(sorted(held))} fixed, though "
                f"{join_words(givers)} makes that depend on {x}; "
                f"to let it vary, add {join_words(givers)} to derivative(…)"
            )
