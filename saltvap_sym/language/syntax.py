"""Parse a formula into a tree that keeps its written form and its place in the text."""

import re
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from .. import limits
from ..errors import InputError, clip_text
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
    """A fault in a formula, with the `spans` of its text to point at."""

    def __init__(self, message: str, *spans: Span) -> None:
        super().__init__(message)
        self.spans = spans


class Node(NamedTuple):
    """A node of a syntax tree, with its `span` in the text.

    As parsed, `kind` is number, name, unit, sum, negative, product, inverse, power, call or relation.
    """

    kind: str
    span: Span
    args: tuple["Node", ...] = ()
    text: str = ""
    value: Any = None  # a number's Fraction, a unit's Unit, a relation's signs

    def walk(self) -> Iterator["Node"]:
        """Yield this node and all below it, parents first."""
        stack = [self]
        while stack:
            yield (node := stack.pop())
            stack += node.args[::-1]


class _Token(NamedTuple):
    kind: str
    text: str
    span: Span


def canonical_name(name: str) -> str:
    """Return the name with the Greek mu for the micro sign. They look alike, so they are one letter."""
    return name.replace("µ", "μ")


def rename_in_formula(text: str, names: Mapping[str, str]) -> str:
    """Return the same formula in other names. Units in brackets are left alone."""
    return _TOKEN.sub(lambda m: names.get(canonical_name(m[0]), m[0]) if m["name"] else m[0], text)


@lru_cache(maxsize=1024)
def parse(text: str) -> Node:
    """Return the syntax tree of an expression, or of a relation between expressions."""
    if len(text) > limits.FORMULA_CHARACTERS:
        raise FormulaError(
            f"the formula has {len(text):,} characters; the limit is {limits.FORMULA_CHARACTERS:,}"
        )
    return _Parser(text).parse_formula()


class _Parser:
    """A recursive-descent parser, with a method for each level of precedence."""

    def __init__(self, text: str) -> None:
        self.tokens = [
            _Token(str(m.lastgroup), _SYNONYMS.get(m[0], m[0]), m.span()) for m in _TOKEN.finditer(text)
        ]
        end = len(text.rstrip())
        self.tokens.append(_Token("end", "", (end, end + 1)))
        self.at = self.depth = 0

    @property
    def next_token(self) -> _Token:
        """The token that is to be read next."""
        return self.tokens[self.at]

    def accept(self, *signs: str) -> str:
        """Consume and return the next token's text if it is one of `signs`; else return ''."""
        if (text := self.tokens[self.at].text) not in signs:
            return ""
        self.at += 1
        return text

    def span_since(self, start: int) -> Span:
        """Return the span from the token at `start` to the last one consumed."""
        return self.tokens[start].span[0], self.tokens[self.at - 1].span[1]

    def make_syntax_error(self, wanted: str) -> FormulaError:
        """Return the error for finding the next token where `wanted` should be."""
        token = self.next_token
        if token.kind == "end":
            return FormulaError(f"the formula ends where {wanted} should follow", token.span)
        if not token.text.isprintable():
            message = (
                "a control character; TOML reads \\b and the like between double quotes, so use single ones"
            )
        elif token.kind in ("name", "number", "unit") or token.text == "(":
            message = f"an operator is missing before '{clip_text(token.text)}'; write products with *"
        elif token.text in "[]":
            message = "brackets hold one unit, as in [kPa]; group with parentheses"
        else:
            message = f"found '{token.text}' where {wanted} should be"
        return FormulaError(message, token.span)

    def parse_formula(self) -> Node:
        """Parse the whole text."""
        tree = self.parse_comparison()
        if self.next_token.kind != "end":
            raise self.make_syntax_error("an operator")
        return tree

    def parse_comparison(self) -> Node:
        """Parse sums joined by comparison signs, or a single sum."""
        start, sides, signs = self.at, [self.parse_sum()], []
        while sign := self.accept(*COMPARISONS):
            signs.append(sign)
            sides.append(self.parse_sum())
        return (
            Node("relation", self.span_since(start), tuple(sides), value=tuple(signs)) if signs else sides[0]
        )

    def parse_sum(self) -> Node:
        """Parse products joined by + and -."""
        start, terms = self.at, [self.parse_product()]
        while sign := self.accept("+", "-"):
            term = self.parse_product()
            terms.append(term if sign == "+" else Node("negative", term.span, (term,)))
        return Node("sum", self.span_since(start), tuple(terms)) if terms[1:] else terms[0]

    def parse_product(self) -> Node:
        """Parse factors joined by * and /."""
        start, factors = self.at, [self.parse_unary()]
        while sign := self.accept("*", "/"):
            factor = self.parse_unary()
            factors.append(factor if sign == "*" else Node("inverse", factor.span, (factor,)))
        return Node("product", self.span_since(start), tuple(factors)) if factors[1:] else factors[0]

    def parse_unary(self) -> Node:
        """Parse a power with any leading signs. A number and a unit side by side are one factor."""
        start = self.at
        self.depth += 1
        if self.depth > limits.FORMULA_DEPTH:
            raise FormulaError(
                f"the formula nests more than {limits.FORMULA_DEPTH} deep", self.next_token.span
            )
        if sign := self.accept("+", "-"):
            node = self.parse_unary()
            node = node if sign == "+" else Node("negative", self.span_since(start), (node,))
        else:
            node = self.parse_power()
            if node.kind == "number" and self.next_token.kind == "unit":
                factors = (node, self.parse_power())
                node = Node("product", self.span_since(start), factors)
        self.depth -= 1
        return node

    def parse_power(self) -> Node:
        """Parse an atom and its exponent, if it has one after ^ or in superscript."""
        start, base = self.at, self.parse_atom()
        if self.next_token.kind == "superscript":
            digits = self.next_token.text.translate(str.maketrans("⁻" + _SUPERSCRIPT, "-0123456789"))
            exponent = self.parse_literal("number", digits)
        elif self.accept("^"):
            exponent = self.parse_unary()
        else:
            return base
        return Node("power", self.span_since(start), (base, exponent))

    def parse_literal(self, kind: str, text: str) -> Node:
        """Consume the next token as a number or a unit with this text."""
        span = self.next_token.span
        self.at += 1
        try:
            return Node(kind, span, (), text, parse_unit(text) if kind == "unit" else parse_number(text)[0])
        except InputError as error:
            raise FormulaError(str(error), span) from None

    def parse_atom(self) -> Node:
        """Parse a number, a unit, a name, a call, or a sum in parentheses."""
        start, token = self.at, self.next_token
        if token.kind == "number":
            return self.parse_literal("number", token.text.replace("−", "-"))
        if token.kind == "unit":
            return self.parse_literal("unit", token.text[1:-1].strip())
        if self.accept("("):
            inner = self.parse_sum()
            self.expect_closing(token)
            return inner._replace(span=self.span_since(start))
        if token.kind != "name":
            raise self.make_syntax_error("a number or a name")
        self.at += 1
        opening = self.next_token
        if not self.accept("("):
            return Node("name", token.span, text=canonical_name(token.text))
        args = [self.parse_comparison() if token.text == "if" else self.parse_sum()]
        while self.accept(","):
            args.append(self.parse_sum())
        self.expect_closing(opening)
        return Node("call", self.span_since(start), tuple(args), canonical_name(token.text))

    def expect_closing(self, opening: _Token) -> None:
        """Consume the ) that matches `opening`, or raise FormulaError."""
        if not self.accept(")"):
            unclosed = FormulaError("this ( is never closed", opening.span)
            raise (
                unclosed
                if self.next_token.kind in ("end", "sign") and self.next_token.text in "="
                else self.make_syntax_error("a )")
            )
