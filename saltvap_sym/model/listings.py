"""A model, or one variable's formula, as LaTeX or Python in chosen units."""

import keyword
from collections.abc import Mapping, Sequence

import sympy as sp
from sympy.printing.codeprinter import PrintMethodNotImplementedError
from sympy.printing.numpy import SciPyPrinter

from ..errors import InputError, join_words
from ..language.dependence import find_subject
from ..language.formula import to_standard_sympy
from ..language.latex import name_latex, unit_latex
from ..symbolic.printing import fractions_to_decimals, strip_guards
from ..symbolic.trees import Expr, collect_terms, names_in, substitute
from ..units import Unit
from .question import Question
from .rearranging import find_closed_forms


class Listing:
    """Writes a model's equations, or one variable's closed forms, as LaTeX or Python.

    The question gives the numbers, of constants and of a case. Each other name is a number in its unit.
    """

    def __init__(self, question: Question, units: Mapping[str, Unit]) -> None:
        self.question, self.problem, self.chosen = question, question.problem, units
        question.make_plan()  # which refuses a model that lacks its case
        if self.problem.curves:
            raise InputError(
                f"{self.problem.name} reads the measured curve {join_words(self.problem.curves)}"
            )

    def unit(self, name: str) -> Unit:
        """Return the unit chosen for a name, or else the one declared."""
        return self.chosen.get(name) or self.problem.quantities[name].unit

    def list_formulas(self, name: str | None, given: Sequence[str] | None) -> list[tuple[str, list[Expr]]]:
        """Return the variable with its closed forms, or without a `name` each equation with its two sides."""
        if name is None:
            return [
                (e.name, [self._convert_to_units(side) for side in e.formula.sides])
                for e in self.problem.equations
            ]
        unit = self.unit(name)
        forms = find_closed_forms(
            self.question, name, self._find_default_inputs(name) if given is None else given
        )
        return [
            (
                name,
                [
                    self._convert_to_units((form - sp.Rational(unit.offset)) / sp.Rational(unit.scale))
                    for form in forms
                ],
            )
        ]

    def _find_default_inputs(self, name: str) -> list[str]:
        """Return the other variables that have no value; of several equations, those that none gives."""
        equations, constants = self.problem.equations, self.problem.sheet.constants
        subjects = {find_subject(e.formula.tree, constants) for e in equations} if equations[1:] else set()
        return [
            other for other in self.problem.variables if other not in (name, *subjects, *self.question.given)
        ]

    def _convert_to_units(self, expr: Expr) -> Expr:
        values = {}
        for name in names_in(expr):
            if name in self.question.given:
                values[sp.Symbol(name)] = sp.Rational(repr(float(self.question.given[name].si)))
            else:
                unit = self.unit(name)
                values[sp.Symbol(name)] = sp.Symbol(name) * sp.Rational(unit.scale) + sp.Rational(unit.offset)
        return to_standard_sympy(fractions_to_decimals(collect_terms(substitute(strip_guards(expr), values))))

    def _make_legend(self, exprs: Sequence[Expr], *more: str) -> dict[str, str]:
        names = {symbol.name for expr in exprs for symbol in expr.free_symbols}.union(more)
        return {name: self.unit(name).text for name in self.problem.quantities if name in names}

    def to_latex(self, name: str | None, given: Sequence[str] | None) -> str:
        """Return the formulas as LaTeX, one to a line, and then a line of their units."""
        formulas = self.list_formulas(name, given)
        exprs = [expr for _, parts in formulas for expr in parts]
        legend = self._make_legend(exprs, *filter(None, [name]))
        symbols = {sp.Symbol(other): name_latex(other) for other in legend}
        typeset = [sp.latex(_round_floats(expr), symbol_names=symbols, ln_notation=True) for expr in exprs]
        if name:
            lines = [f"{name_latex(name)} = {form}" for form in typeset]
        else:
            lines = [f"{left} = {right}" for left, right in zip(typeset[::2], typeset[1::2], strict=True)]
        units = (
            rf"{name_latex(other)} \text{{ in }} {unit_latex(unit)}" for other, unit in legend.items() if unit
        )
        return "\n".join([*lines, r",\quad ".join(units)]).rstrip()

    def to_python(self, name: str | None, given: Sequence[str] | None) -> str:
        """Return Python source with a function for the variable, or for each equation's residual."""
        printer, functions = SciPyPrinter({"strict": True}), []
        for label, parts in self.list_formulas(name, given):
            legend = self._make_legend(parts)
            names = {sp.Symbol(other): sp.Symbol(_to_identifier(other)) for other in legend}
            exprs = parts if name else [sp.Add(parts[0], -parts[1], evaluate=False)]
            try:
                with sp.evaluate(False):
                    exprs = [expr.xreplace(names) for expr in exprs]
                code = ", ".join(printer.doprint(expr) for expr in exprs).replace("′", "_")
            except (PrintMethodNotImplementedError, NotImplementedError):
                raise InputError(f"{label} has a part that cannot be written in Python") from None
            result = (
                f"{_format_with_unit(label, self.unit(name).text)}"
                if name
                else "Left side less right side, in SI"
            )
            inputs = (
                join_words(_format_with_unit(_to_identifier(other), unit) for other, unit in legend.items())
                or "nothing"
            )
            branches = " Each branch that is real may be a solution." if exprs[1:] else ""
            about = f"{result}, from {inputs}.{branches}".replace("\\", "").replace('"', "")
            head = f"def {_to_identifier(label)}({', '.join(symbol.name for symbol in names.values())}):"
            functions.append(f'{head}\n    """{about}"""\n    return {code}')
        imports = "\n".join(f"import {module}" for module in sorted(printer.module_imports))
        return "\n\n\n".join(filter(None, [imports, *functions]))


def _format_with_unit(name: str, unit: str) -> str:
    return f"{name} in {unit}" if unit else name


def _to_identifier(name: str) -> str:
    plain = name.replace(".", "_").replace("-", "_")
    reserved = keyword.iskeyword(plain) or plain in ("numpy", "scipy", "functools")
    return f"{plain}_" if reserved else f"eq_{plain}" if plain[0].isdigit() else plain


def _round_floats(expr: Expr) -> Expr:
    with sp.evaluate(False):
        return expr.xreplace({number: sp.Float(number, 10) for number in expr.atoms(sp.Float)})
