"""Check a syntax tree against what its sheet declares, and settle what each part means."""

import operator
from collections.abc import Mapping
from typing import NamedTuple

from .. import limits
from ..errors import InputError, describe_unknown, format_count, join_words
from ..symbolic.functions import OR_MORE
from ..units import Unit
from ..units.values import parse_number
from .constant_folding import fold_constants
from .dependence import find_derivative_path, variables_in
from .scope import PRESENT, Scope
from .syntax import FormulaError, Node, Span

_SCALE_ADVICE = (
    "{0} has its own zero, so write T/[{0}] for the reading of one temperature, (…)*[{0}] as a whole side "
    "for the temperature with that reading, and [K] for a difference"
)
_HOLDS = {
    "=": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


def resolve_tree(tree: Node, scope: Scope) -> Node:
    """Return the tree with its names resolved, its size checked, and new kinds of node.

    They are pi, infinity, curve, slope, reading (T/[degC]), temperature (t*[degC]), if, min, max, derivative,
    integral and limit; and apply and series, whose one argument is a function's body or a sum written out.
    """
    resolver = _Resolver(scope)
    tree = resolver.resolve_relation(tree, _CallContext({}))
    _measure_size(tree, resolver.sizes)
    fold_constants(tree)
    return tree


class _CallContext(NamedTuple):
    """Where a part stands: what parameters and columns mean there, and within which functions."""

    bound: Mapping[str, Node]
    calls: tuple[str, ...] = ()
    span: Span | None = None  # of the outermost call, which is all that the formula's own text shows


def _is_offset_unit(node: Node) -> bool:
    return node.kind == "unit" and bool(node.value.offset)


def _measure_size(node: Node, known: dict[int, tuple[int, int, Node]]) -> tuple[int, int, Node]:
    """Return a tree's number of parts and its depth once written out. Raise if either passes its limit.

    The tree comes with them, so that while it is `known` no other can have its id.
    """
    if id(node) not in known:
        parts = depth = 1
        for arg in node.args:
            inner_parts, inner_depth, _ = _measure_size(arg, known) if arg.args else (1, 1, arg)
            parts, depth = parts + inner_parts, max(depth, inner_depth + 1)
        if parts > limits.EXPANDED_PARTS or depth > limits.EXPANDED_DEPTH:
            raise _make_size_error(node.span)
        known[id(node)] = parts, depth, node
    return known[id(node)]


def _make_size_error(span: Span) -> FormulaError:
    return FormulaError(
        f"with its functions and sums written out, a formula is limited to {limits.EXPANDED_PARTS:,} parts, "
        f"nested {limits.EXPANDED_DEPTH} deep",
        span,
    )


class _Resolver:
    """Gives each node its meaning in a scope, and writes out functions and sums."""

    def __init__(self, scope: Scope) -> None:
        self.scope, self.parts, self.depth = scope, 0, 0
        self.sizes: dict[int, tuple[int, int, Node]] = {}

    def resolve_relation(self, tree: Node, frame: _CallContext) -> Node:
        """Resolve each side of a relation, or an expression as one side."""
        if tree.kind != "relation":
            return self.resolve_side(tree, frame)
        return tree._replace(
            span=frame.span or tree.span, args=tuple(self.resolve_side(side, frame) for side in tree.args)
        )

    def resolve_side(self, node: Node, frame: _CallContext) -> Node:
        """Resolve a part that stands whole, where (…)*[degC] is the temperature with that reading."""
        if (
            node.kind == "negative"
            and node.args[0].kind == "product"
            and _is_offset_unit(node.args[0].args[-1])
        ):
            first, *rest = node.args[0].args
            node = Node("product", node.span, (Node("negative", first.span, (first,)), *rest))
        if node.kind == "product" and _is_offset_unit(node.args[-1]):
            reading = node._replace(args=node.args[:-1]) if node.args[2:] else node.args[0]
            return Node("temperature", frame.span or node.span, (self.resolve(reading, frame), node.args[-1]))
        return self.resolve(node, frame)

    def resolve(self, node: Node, frame: _CallContext) -> Node:
        """Resolve any node, within the limits on parts and depth."""
        node = Node(node.kind, frame.span, node.args, node.text, node.value) if frame.span else node
        self.parts, self.depth = self.parts + 1, self.depth + 1
        if self.parts > limits.EXPANDED_PARTS or self.depth > limits.EXPANDED_DEPTH:
            raise _make_size_error(node.span)
        found = self._dispatch(node, frame)
        self.depth -= 1
        return found

    def _dispatch(self, node: Node, frame: _CallContext) -> Node:
        if node.kind == "name":
            return self.resolve_name(node, frame)
        if _is_offset_unit(node):
            raise FormulaError(_SCALE_ADVICE.format(node.text), node.span)
        if not node.args:
            return node
        if node.kind == "relation":
            raise FormulaError("a comparison can stand only as the first argument of if", node.span)
        if node.kind == "call":
            return self.resolve_call(node, frame)
        args: list[Node] = []
        for arg in node.args:
            if arg.kind == "inverse" and _is_offset_unit(arg.args[0]):
                args.append(self.resolve_reading(args.pop(), arg.args[0], frame))
            else:
                args.append(self.resolve(arg, frame))
        return (
            args[0] if node.kind == "product" and len(args) == 1 else Node(node.kind, node.span, tuple(args))
        )

    def resolve_name(self, node: Node, frame: _CallContext) -> Node:
        """Resolve a name as a parameter or column, a declared quantity, or pi."""
        name, scope = node.text, self.scope
        if name in frame.bound:
            return frame.bound[name]
        if name in scope.units:
            return node
        if name in ("pi", "π"):
            return node._replace(kind="pi")
        if name in scope.curves or name in scope.functions:
            kind = "curve" if name in scope.curves else "function"
            raise FormulaError(f"{name} is a {kind}; write {name}(x) for its value at x", node.span)
        if name == "inf":
            raise FormulaError("inf can only be an end of an integral, or where a limit goes", node.span)
        inside = f"in the function {frame.calls[-1]}: " if frame.calls else ""
        raise FormulaError(
            inside + describe_unknown("variable or constant", name, [*frame.bound, *scope.units]), node.span
        )

    def resolve_reading(self, node: Node, unit: Node, frame: _CallContext) -> Node:
        """Return the node for T/[degC], the reading of a temperature that is already resolved."""
        if node.kind == "negative":
            return node._replace(args=(self.resolve_reading(node.args[0], unit, frame),))
        span = frame.span or (node.span[0], unit.span[1])
        if node.kind != "name" and not any(node is bound for bound in frame.bound.values()):
            raise FormulaError(_SCALE_ADVICE.format(unit.text), span)
        if node.text in self.scope.differences:
            unit = unit._replace(value=unit.value.as_difference())
        return Node("reading", span, (node, unit))

    def resolve_call(self, node: Node, frame: _CallContext) -> Node:
        """Resolve a call of a curve, of a sheet's function, or of a built-in one."""
        name, args, scope = node.text, node.args, self.scope
        self._require_known(node, frame.span or (node.span[0], args[0].span[0] - 1))
        if name in scope.curves:
            return node._replace(kind="curve", args=(self.resolve(args[0], frame),))
        if name in scope.functions:
            return self.expand_function(node, frame)
        match name:
            case "slope":
                if args[0].kind != "name" or args[0].text not in scope.curves:
                    raise FormulaError(
                        describe_unknown("curve", args[0].text, scope.curves), frame.span or args[0].span
                    )
                return node._replace(kind="slope", text=args[0].text, args=(self.resolve(args[1], frame),))
            case "derivative":
                return self.resolve_derivative(node, frame)
            case "integral" | "limit":
                return self.resolve_integral_or_limit(node, frame)
            case "if":
                return self.resolve_if(node, frame)
            case "sum":
                return self.expand_sum(node, frame)
            case "min" | "max":
                return node._replace(kind=name, args=tuple(self.resolve_side(arg, frame) for arg in args))
        return node._replace(args=(self.resolve(args[0], frame),))

    def _require_known(self, node: Node, where: Span) -> None:
        name, scope, counts = node.text, self.scope, self.scope.argument_counts
        if name == "log" and name not in scope.functions:
            raise FormulaError("log is ambiguous; write ln or log10", where)
        if name not in counts:
            if name in scope.units:
                raise FormulaError(f"{name} is not a function; for a product write {name}*(…)", where)
            raise FormulaError(describe_unknown("function", name, counts), where)
        count, more = counts[name], name in OR_MORE and name not in (*scope.curves, *scope.functions)
        if len(node.args) < count or (len(node.args) > count and not more):
            takes = f"{count} or more arguments" if more else format_count(count, "argument")
            raise FormulaError(f"{name} takes {takes}, not {len(node.args)}", node.span)

    def expand_function(self, node: Node, frame: _CallContext) -> Node:
        """Return an `apply` node, which holds the function's body with the arguments put in."""
        name, function = node.text, self.scope.functions[node.text]
        args = tuple(self.resolve_side(arg, frame) for arg in node.args)
        inside = _CallContext(
            dict(zip(function.parameters, args, strict=True)), (*frame.calls, name), node.span
        )
        whole = Node("apply", node.span, (self.resolve_side(function.body, inside),), name, args)
        _measure_size(whole, self.sizes)
        return whole

    def expand_sum(self, node: Node, frame: _CallContext) -> Node:
        """Return a `series` node, which holds the term written out for each row of the table."""
        term, table = node.args
        if table.kind != "name" or table.text not in self.scope.tables:
            raise FormulaError(
                describe_unknown("table", table.text, self.scope.tables), frame.span or table.span
            )
        try:
            rows = self.scope.tables[table.text].terms()
        except InputError as error:
            raise FormulaError(str(error), node.span) from None
        if not 0 < len(rows) <= limits.SUM_ROWS:
            raise FormulaError(
                f"a sum runs over 1 to {limits.SUM_ROWS} rows; {table.text} has {len(rows):,}", node.span
            )
        titles = {title for row in rows for title in row}
        used = titles.intersection(part.text for part in term.walk() if part.kind == "name")
        terms = []
        for number, row in enumerate(rows, 1):
            for title in sorted(used - row.keys()):
                raise FormulaError(f"row {number} of {table.text} has no number under {title}", node.span)
            cells = {title: self._resolve_cell(*row[title], node.span) for title in used}
            terms.append(self.resolve(term, frame._replace(bound={**frame.bound, **cells})))
            if PRESENT in row:
                terms[-1] = Node(
                    "product", node.span, (self._resolve_cell(*row[PRESENT], node.span), terms[-1])
                )
        named = {title: Node("name", node.span, text=title) for title in used}
        general_term = self.resolve(term, frame._replace(bound={**frame.bound, **named}))
        return Node("series", node.span, (Node("sum", node.span, tuple(terms)),), table.text, general_term)

    def _resolve_cell(self, text: str, unit: Unit, span: Span) -> Node:
        return (
            Node("name", span, text=text)
            if text in self.scope.constants
            else _build_quantity(text, unit, span)
        )

    def resolve_if(self, node: Node, frame: _CallContext) -> Node:
        """Resolve an `if`. One that compares only numbers becomes the side that is taken."""
        if node.args[0].kind != "relation":
            raise FormulaError("write if(comparison, value if so, value if not)", node.span)
        test = self.resolve_relation(node.args[0], frame)
        if all(side.kind == "number" for side in test.args):
            # As in a sum, where the side not taken may divide by a row's zero.
            pairs = zip(test.value, test.args, test.args[1:], strict=False)
            holds = all(_HOLDS[sign](a.value, b.value) for sign, a, b in pairs)
            return self.resolve_side(node.args[1 if holds else 2], frame)
        return node._replace(
            kind="if", args=(test, *(self.resolve_side(arg, frame) for arg in node.args[1:]))
        )

    def resolve_integral_or_limit(self, node: Node, frame: _CallContext) -> Node:
        """Resolve an integral or a limit, whose second argument is its running variable."""
        body, variable = (self.resolve(arg, frame) for arg in node.args[:2])
        if variable.kind != "name":
            form = (
                "integral(integrand, variable, from, to)"
                if node.text == "integral"
                else "limit(expression, x, a)"
            )
            raise FormulaError(f"write {form}", variable.span)
        if node.text == "integral" and any(part.kind == "integral" for part in body.walk()):
            raise FormulaError("an integrand cannot hold another integral", body.span)
        if node.args[1].text not in frame.bound and frame.calls:
            for part in (
                part for part in node.args[0].walk() if part.kind == "name" and part.text in frame.bound
            ):
                if variable.text in variables_in(frame.bound[part.text]):
                    raise FormulaError(
                        f"{frame.calls[-1]} runs over {variable.text}, so its {part.text} cannot hold that",
                        node.span,
                    )
        return node._replace(
            kind=node.text,
            args=(body, variable, *(self.resolve_endpoint(arg, frame) for arg in node.args[2:])),
        )

    def resolve_endpoint(self, node: Node, frame: _CallContext) -> Node:
        """Resolve an end of an integral, or where a limit goes. Only here may `inf` stand."""
        bare = node.args[0] if node.kind == "negative" else node
        if bare.kind == "name" and bare.text == "inf" and "inf" not in (*self.scope.units, *frame.bound):
            return Node("infinity", frame.span or node.span, value=1 if bare is node else -1)
        return self.resolve_side(node, frame)

    def resolve_derivative(self, node: Node, frame: _CallContext) -> Node:
        """Resolve derivative(y, x, equation, …), and find which variables change with x."""
        of, by = (self.resolve(arg, frame) for arg in node.args[:2])
        if by.kind != "name" or any(arg.kind != "name" for arg in node.args[2:]):
            raise FormulaError(
                "write derivative(y, x, equation, …), with names for x and the equations", node.span
            )
        scope, equations = self.scope, dict[str, Node]()
        for name in node.args[2:]:
            if name.text not in scope.equations and name.text not in scope.models:
                known = [*scope.equations, *scope.models]
                raise FormulaError(
                    describe_unknown("earlier equation or model", name.text, known), frame.span or name.span
                )
            members = [name.text] if name.text in scope.equations else scope.models[name.text]
            equations |= {member: scope.equations[member] for member in members if member in scope.equations}
        held = {name for tree in equations.values() for name in variables_in(tree)}
        for arg in (of, by):
            if arg.kind == "name" and arg.text not in held and (arg is of or of.kind == "name"):
                raise FormulaError(f"{join_words(equations) or 'it'} does not contain {arg.text}", arg.span)
        try:
            return Node(
                "derivative",
                node.span,
                (of, by),
                value=find_derivative_path(of, by.text, equations, scope.constants),
            )
        except FormulaError as error:
            raise FormulaError(str(error), node.span) from None


def _build_quantity(text: str, unit: Unit, span: Span) -> Node:
    number = Node("number", span, text=text, value=parse_number(text)[0])
    if not unit.text:
        return number
    return Node(
        "temperature" if unit.offset else "product", span, (number, Node("unit", span, (), unit.text, unit))
    )
