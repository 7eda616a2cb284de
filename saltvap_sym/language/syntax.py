"""Parse a formula into a tree that keeps its written form and its place in the text."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from .. import limits
from ..errors import InputError, clipped
from ..units import parse_unit
from ..units.values import parse_number

Span = tuple[int, int]
_SUPERSCRIPT = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_WORD = rf"[^\W\d{_SUPERSCRIPT}][^\W{_SUPERSCRIPT}]*"
NAME = re.compile(_WORD)
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?)"
    rf"|(?P<name>{_WORD}(?:\.{_WORD})*)"
    r"|(?P<unit>\[[^\[\]]*\])"
    rf"|(?P<superscript>⁻?[{_SUPERSCRIPT}]+)"
    r"|(?P<sign>\*\*|[<>!=]=|\S)"
)
_SYNONYMS = {
    "**": "^",
    "−": "-",
    "–": "-",
    "·": "*",
    "⋅": "*",
    "×": "*",
    "≠": "!=",
    "≤": "<=",
    "≥": ">=",
    "==": "=",
}
COMPARISONS = ("=", "!=", "<", "<=", ">", ">=")


class FormulaError(InputError):
    def __init__(self, message: str, *spans: Span) -> None:
        super().__init__(message)
        self.spans = spans


class Node(NamedTuple):
    """kind: number, name, unit, sum, negative, product, inverse, power, call or relation."""

    kind: str
    span: Span
    args: tuple["Node", ...] = ()
    text: str = ""
    value: Any = None  # a number's Fraction, a unit's Unit, a relation's signs

    def walk(self) -> Iterator["Node"]:
        yield self
        for arg in self.args:
            yield from arg.walk()


class _Token(NamedTuple):
    kind: str
    text: str
    span: Span


def canonical_name(name: str) -> str:
    """The micro sign and the Greek mu look alike, so they are one letter."""
    return name.replace("µ", "μ")


def renamed(text: str, names: Mapping[str, str]) -> str:
    """The same formula in other names. Units in brackets are left alone."""
    return _TOKEN.sub(lambda m: names.get(canonical_name(m[0]), m[0]) if m["name"] else m[0], text)


def parse(text: str) -> Node:
    """An expression, or a relation between expressions."""
    if len(text) > limits.FORMULA_CHARACTERS:
        raise FormulaError(
            f"the formula has {len(text):,} characters; the limit is {limits.FORMULA_CHARACTERS:,}"
        )
    return _Parser(text).relation()


class _Parser:
    def __init__(self, text: str) -> None:
        self.tokens = [
            _Token(str(m.lastgroup), _SYNONYMS.get(m[0], m[0]), m.span()) for m in _TOKEN.finditer(text)
        ]
        end = len(text.rstrip())
        self.tokens.append(_Token("end", "", (end, end + 1)))
        self.at = self.depth = 0

    @property
    def next(self) -> _Token:
        return self.tokens[self.at]

    def take(self, *signs: str) -> str:
        if self.next.text not in signs:
            return ""
        self.at += 1
        return self.tokens[self.at - 1].text

    def since(self, start: int) -> Span:
        return self.tokens[start].span[0], self.tokens[self.at - 1].span[1]

    def unexpected(self, wanted: str) -> FormulaError:
        token = self.next
        if token.kind == "end":
            return FormulaError(f"the formula ends where {wanted} should follow", token.span)
        if not token.text.isprintable():
            message = (
                "a control character; TOML reads \\b and the like between double quotes, so use single ones"
            )
        elif token.kind in ("name", "number", "unit") or token.text == "(":
            message = f"an operator is missing before '{clipped(token.text)}'; write products with *"
        elif token.text in "[]":
            message = "brackets hold one unit, as in [kPa]; group with parentheses"
        else:
            message = f"found '{token.text}' where {wanted} should be"
        return FormulaError(message, token.span)

    def relation(self) -> Node:
        tree = self.comparison()
        if self.next.kind != "end":
            raise self.unexpected("an operator")
        return tree

    def comparison(self) -> Node:
        start, sides, signs = self.at, [self.sum()], []
        while sign := self.take(*COMPARISONS):
            signs.append(sign)
            sides.append(self.sum())
        return Node("relation", self.since(start), tuple(sides), value=tuple(signs)) if signs else sides[0]

    def sum(self) -> Node:
        start, terms = self.at, [self.product()]
        while sign := self.take("+", "-"):
            term = self.product()
            terms.append(term if sign == "+" else Node("negative", term.span, (term,)))
        return Node("sum", self.since(start), tuple(terms)) if terms[1:] else terms[0]

    def product(self) -> Node:
        start, factors = self.at, [self.signed()]
        while sign := self.take("*", "/"):
            factor = self.signed()
            factors.append(factor if sign == "*" else Node("inverse", factor.span, (factor,)))
        return Node("product", self.since(start), tuple(factors)) if factors[1:] else factors[0]

    def signed(self) -> Node:
        start = self.at
        self.depth += 1
        if self.depth > limits.FORMULA_DEPTH:
            raise FormulaError(f"the formula nests more than {limits.FORMULA_DEPTH} deep", self.next.span)
        if sign := self.take("+", "-"):
            node = self.signed()
            node = node if sign == "+" else Node("negative", self.since(start), (node,))
        else:
            node = self.power()
            if node.kind == "number" and self.next.kind == "unit":
                factors = (node, self.power())
                node = Node("product", self.since(start), factors)
        self.depth -= 1
        return node

    def power(self) -> Node:
        start, base = self.at, self.atom()
        if self.next.kind == "superscript":
            digits = self.next.text.translate(str.maketrans("⁻" + _SUPERSCRIPT, "-0123456789"))
            exponent = self.literal("number", digits)
        elif self.take("^"):
            exponent = self.signed()
        else:
            return base
        return Node("power", self.since(start), (base, exponent))

    def literal(self, kind: str, text: str) -> Node:
        span = self.next.span
        self.at += 1
        try:
            return Node(kind, span, (), text, parse_unit(text) if kind == "unit" else parse_number(text)[0])
        except InputError as error:
            raise FormulaError(str(error), span) from None

    def atom(self) -> Node:
        start, token = self.at, self.next
        if token.kind == "number":
            return self.literal("number", token.text.replace("−", "-"))
        if token.kind == "unit":
            return self.literal("unit", token.text[1:-1].strip())
        if self.take("("):
            inner = self.sum()
            self.close(token)
            return inner._replace(span=self.since(start))
        if token.kind != "name":
            raise self.unexpected("a number or a name")
        self.at += 1
        opening = self.next
        if not self.take("("):
            return Node("name", token.span, text=canonical_name(token.text))
        args = [self.comparison() if token.text == "if" else self.sum()]
        while self.take(","):
            args.append(self.sum())
        self.close(opening)
        return Node("call", self.since(start), tuple(args), canonical_name(token.text))

    def close(self, opening: _Token) -> None:
        if not self.take(")"):
            unclosed = FormulaError("this ( is never closed", opening.span)
            raise (
                unclosed
                if self.next.kind in ("end", "sign") and self.next.text in "="
                else self.unexpected("a )")
            )
