"""A syntax tree as LaTeX, in the order and form in which it was written."""

import re
import unicodedata
from collections.abc import Mapping
from itertools import groupby

from sympy.printing.latex import greek_letters_set

from ..symbolic.functions import ARGUMENTS
from .syntax import Node

_SIGNS = {"!=": r"\neq", "<=": r"\leq", ">=": r"\geq"}
_GREEK = {*greek_letters_set, "Gamma", "Delta", "Theta", "Lambda", "Pi", "Sigma", "Phi", "Psi", "Omega"} - {
    "omicron"
}
_LONGEST_PIECE, _LONGEST_FRACTION = 160, 320  # characters of LaTeX
_FUNCTIONS = {"ln": r"\ln", "log10": r"\log_{10}", "exp": r"\exp"}


def _word_latex(word: str) -> str:
    if word in _GREEK:
        return f"\\{word}"
    return word if len(word) < 2 or word.isdigit() else rf"\mathrm{{{word}}}"


def to_greek_letter(word: str) -> str:
    """Return the Greek letter that the word names, or else the word."""
    if word not in _GREEK:
        return word
    case = "CAPITAL" if word[0].isupper() else "SMALL"
    return unicodedata.lookup(f"GREEK {case} LETTER {word.upper().replace('LAMBDA', 'LAMDA')}")


def split_name(name: str) -> tuple[str, bool, list[str]]:
    """Return a name's symbol itself, whether it has a prime, and its subscripts."""
    name = name.rpartition(".")[2]
    stem = name.removesuffix("_prime")
    head, *below = re.sub(r"^([^\W\d_]+)(\d+)(?=_|$)", r"\1_\2", stem).strip("_").split("_")
    return head, stem != name, below


def name_latex(name: str) -> str:
    """Return a name as LaTeX, with its Greek letters, prime and subscripts."""
    head, primed, below = split_name(name)
    subscript = "_{" + ",".join(map(_word_latex, below)) + "}" if below else ""
    return _word_latex(head) + ("'" if primed else "") + subscript


def number_latex(text: str) -> str:
    """Return a number's text as LaTeX, with any exponent as a power of ten."""
    return re.sub(r"[eE]\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", text)


def unit_latex(text: str) -> str:
    """Return a unit's text as upright LaTeX."""
    # Only what a unit can be made of gets through, so a sheet cannot bring commands of its own.
    text = re.sub(r"[\\{}$&#~<>]", "", text).replace("degC", "°C").replace("degF", "°F").replace("**", "^")
    text = re.sub(r"(?<=[a-z])(?=-?\d+(?!\w))", "^", text).replace("%", r"\%").replace("_", r"\_")
    # Letters and exponents alternate. As \text, a unit of one letter stays upright too.
    parts = re.split(r"\^\(?(-?[\d./]*\d)\)?", text)
    return "".join(f"^{{{part}}}" if i % 2 else rf"\text{{{part}}}" for i, part in enumerate(parts) if part)


def tree_latex(tree: Node, names: Mapping[str, str] | None = None) -> str:
    """Return the tree as LaTeX. `names` gives LaTeX to put in place of variables, such as their values."""
    return _LatexPrinter(names or {}).format(tree)


def _join_pieces(parts: list[list[str]], signs: list[str]) -> list[str]:
    """Join lists of pieces by these signs.

    The empty braces give a leading sign the spacing of one between two terms.
    """
    found = parts[0]
    for sign, (first, *rest) in zip(signs, parts[1:], strict=True):
        found = [*found, f"{{}} {sign} {first}", *rest]
    return found


def split_latex(tree: Node, names: Mapping[str, str] | None = None) -> list[str]:
    """Return the tree as LaTeX in pieces, between which a line may be broken."""
    return _LatexPrinter(names or {}).split(tree)


class _LatexPrinter:
    """Typesets a syntax tree, with the LaTeX in `names` in place of those variables."""

    def __init__(self, names: Mapping[str, str]) -> None:
        self.names = names

    def format_operand(self, node: Node, *loose: str) -> str:
        """Return the node's LaTeX, in parentheses if its kind is among `loose` or it could be misread."""
        shown = self.format(node)
        is_replaced = node.kind == "name" and node.text in self.names
        compound = "power" in loose and (is_replaced or node.kind == "number") and "\\" in shown
        return rf"\left({shown}\right)" if node.kind in loose or compound or shown.startswith("-") else shown

    def split(self, node: Node) -> list[str]:
        """Return the node's LaTeX in pieces. Only a long relation, sum or product has several."""
        whole, args = self.format(node), node.args
        if len(whole) < _LONGEST_PIECE:
            return [whole]
        if node.kind == "relation":
            parts = [self.split(side) for side in args]
            return _join_pieces(parts, [_SIGNS.get(sign, sign) for sign in node.value])
        if node.kind == "sum":
            terms = [arg.args[0] if arg.kind == "negative" else arg for arg in args[1:]]
            signs = ["-" if arg.kind == "negative" else "+" for arg in args[1:]]
            return _join_pieces([self.split(args[0]), *map(self.split_operand, terms)], signs)
        if node.kind == "product":
            for i, arg in enumerate(args):
                if i and arg.kind == "sum" and not any(a.kind == "inverse" for a in args[i:]):
                    parts = [[self.format(node._replace(args=args[:i]))], *map(self.split_operand, args[i:])]
                    return _join_pieces(parts, [r"\cdot"] * len(args[i:]))
        return [whole]

    def split_operand(self, node: Node) -> list[str]:
        """Return the pieces of a term or factor, with brackets around a sum."""
        first, *rest = self.split(node)
        if not rest:
            return [self.format_operand(node, "sum")]
        return [f"[{first}", *rest[:-1], f"{rest[-1]}]"] if node.kind == "sum" else [first, *rest]

    def format_factors(self, nodes: list[Node]) -> str:
        """Return the LaTeX of factors side by side, with a dot where numbers could run together."""
        if len(nodes) == 1:
            return self.format(nodes[0])
        shown = (
            self.format_operand(nodes[0], "sum", "series", "limit")
            if nodes[0].kind != "negative"
            else self.format(nodes[0])
        )
        for node in nodes[1:]:
            part = self.format_operand(node, "sum")
            shown += (r" \cdot " if self.names or re.match(r"[\d.]|\\frac", part) else r"\, ") + part
        return shown

    def format_cases(self, node: Node) -> str:
        """Return a chain of `if`s as one cases environment."""
        rows = []
        while node.kind == "if":
            test, value, node = node.args
            rows.append(rf"{self.format(value)} & \text{{if }} {self.format(test)}")
        rows.append(rf"{self.format(node)} & \text{{otherwise}}")
        return r"\begin{cases}" + r" \\ ".join(rows) + r"\end{cases}"

    def format_derivative(self, node: Node) -> str:
        """Return nested derivatives as one partial derivative of higher order."""
        names = []
        while node.kind == "derivative":
            names.append(self.format(node.args[1]))
            node = node.args[0]
        runs = [(name, len(list(run))) for name, run in groupby(names)]
        below = r"\,".join(
            rf"\partial {name}" if n == 1 else rf"\partial {{{name}}}^{{{n}}}" for name, n in runs
        )
        order = f"^{{{len(names)}}}" if names[1:] else ""
        return rf"\frac{{\partial{order} {self.format_operand(node, 'sum', 'product')}}}{{{below}}}"

    def format(self, node: Node) -> str:
        """Return the LaTeX of any node."""
        args = node.args
        match node.kind:
            case "number":
                return number_latex(node.text)
            case "unit":
                return unit_latex(node.text)
            case "pi":
                return r"\pi"
            case "name":
                return self.names.get(node.text) or name_latex(node.text)
            case "relation":
                signs = ["", *(f" {_SIGNS.get(sign, sign)} " for sign in node.value)]
                return "".join(sign + self.format(side) for sign, side in zip(signs, args, strict=True))
            case "sum":
                rest = (
                    " - " + self.format_operand(arg.args[0], "sum")
                    if arg.kind == "negative"
                    else " + " + self.format_operand(arg)
                    for arg in args[1:]
                )
                return self.format(args[0]) + "".join(rest)
            case "negative":
                return "-" + self.format_operand(args[0], "sum")
            case "product" | "temperature":
                above = self.format_factors([arg for arg in args if arg.kind != "inverse"])
                below = [arg.args[0] for arg in args if arg.kind == "inverse"]
                if below and len(above) > _LONGEST_PIECE and args[0].kind != "sum" and args[-1].kind == "sum":
                    factor = self.format(node._replace(args=args[:-1]))
                    return rf"{factor} \cdot {self.format_operand(args[-1], 'sum')}"
                if below and max(len(above), len(self.format_factors(below))) > _LONGEST_FRACTION:
                    # Unlike a fraction, this can be broken across lines.
                    return rf"\left({above}\right) / \left({self.format_factors(below)}\right)"
                return rf"\frac{{{above}}}{{{self.format_factors(below)}}}" if below else above
            case "reading":
                return rf"\frac{{{self.format(args[0])}}}{{{self.format(args[1])}}}"
            case "power":
                primed = args[0].kind == "name" and "'" in self.format(args[0])
                base = self.format_operand(
                    args[0],
                    "sum",
                    "product",
                    "power",
                    "reading",
                    "call",
                    "derivative",
                    "integral",
                    "series",
                    "limit",
                )
                return (f"{{{base}}}" if primed else base) + f"^{{{self.format(args[1])}}}"
            case "curve":
                return rf"{name_latex(node.text)}\left({self.format(args[0])}\right)"
            case "slope":
                return rf"{{{name_latex(node.text)}}}'\left({self.format(args[0])}\right)"
            case "infinity":
                return r"\infty" if node.value > 0 else r"-\infty"
            case "apply":
                return rf"{name_latex(node.text)}\left({', '.join(map(self.format, node.value))}\right)"
            case "min" | "max":
                return rf"\{node.kind}\left({', '.join(map(self.format, args))}\right)"
            case "series":
                return rf"\sum_{{{name_latex(node.text)}}} {self.format_operand(node.value, 'sum')}"
            case "if":
                return self.format_cases(node)
            case "derivative":
                return _LatexPrinter({}).format_derivative(node)
            case "limit":
                inside = _LatexPrinter(
                    {name: text for name, text in self.names.items() if name != args[1].text}
                )
                going = rf"{inside.format(args[1])} \to {self.format(args[2])}"
                return rf"\lim_{{{going}}} {inside.format_operand(args[0], 'sum')}"
            case "integral":
                inside = _LatexPrinter(
                    {name: text for name, text in self.names.items() if name != args[1].text}
                )
                start, end = self.format(args[2]), self.format(args[3])
                return (
                    rf"\int_{{{start}}}^{{{end}}} {inside.format_operand(args[0], 'sum')}\, "
                    rf"\mathrm{{d}}{inside.format(args[1])}"
                )
        if node.text == "if" and len(args) == 3:  # in a function's body, which is shown as it was parsed
            return self.format_cases(node._replace(kind="if"))
        inner = ", ".join(map(self.format, args))
        if node.text in ("sqrt", "abs"):
            return rf"\sqrt{{{inner}}}" if node.text == "sqrt" else rf"\left|{inner}\right|"
        return (
            _FUNCTIONS.get(
                node.text, rf"\mathrm{{{node.text}}}" if node.text in ARGUMENTS else name_latex(node.text)
            )
            + rf"\left({inner}\right)"
        )
