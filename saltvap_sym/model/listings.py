"""A model, or one variable's formula, as LaTeX or Python in chosen units."""

import keyword
from collections.abc import Mapping, Sequence

import sympy as sp
from sympy.printing.codeprinter import PrintMethodNotImplementedError
from sympy.printing.numpy import SciPyPrinter

from ..errors import InputError, listed
from ..language.dependence import subject
from ..language.formula import standard
from ..language.latex import name_latex, unit_latex
from ..symbolic.printing import decimals, unguarded
from ..symbolic.trees import Expr, collected, names_in, substituted
from ..units import Unit
from .question import Question
from .rearranging import closed_forms


class Listing:
    """The question gives the numbers, of constants and of a case. Each other name is a number in its unit."""

    def __init__(self, question: Question, units: Mapping[str, Unit]) -> None:
        self.question, self.problem, self.chosen = question, question.problem, units
        question.plan()  # which refuses a model that lacks its case
        if self.problem.curves:
            raise InputError(f"{self.problem.name} reads the measured curve {listed(self.problem.curves)}")

    def unit(self, name: str) -> Unit:
        return self.chosen.get(name) or self.problem.quantities[name].unit

    def formulas(self, name: str | None, given: Sequence[str] | None) -> list[tuple[str, list[Expr]]]:
        """A variable with its closed forms, or else each equation with its two sides."""
        if name is None:
            return [
                (e.name, [self._in_units(side) for side in e.formula.sides]) for e in self.problem.equations
            ]
        unit = self.unit(name)
        forms = closed_forms(self.question, name, self._inputs(name) if given is None else given)
        return [
            (
                name,
                [
                    self._in_units((form - sp.Rational(unit.offset)) / sp.Rational(unit.scale))
                    for form in forms
                ],
            )
        ]

    def _inputs(self, name: str) -> list[str]:
        """Of several equations, what none of them gives."""
        equations, constants = self.problem.equations, self.problem.sheet.constants
        subjects = {subject(e.formula.tree, constants) for e in equations} if equations[1:] else set()
        return [
            other for other in self.problem.variables if other not in (name, *subjects, *self.question.given)
        ]

    def _in_units(self, expr: Expr) -> Expr:
        values = {}
        for name in names_in(expr):
            if name in self.question.given:
                values[sp.Symbol(name)] = sp.Rational(repr(float(self.question.given[name].si)))
            else:
                unit = self.unit(name)
                values[sp.Symbol(name)] = sp.Symbol(name) * sp.Rational(unit.scale) + sp.Rational(unit.offset)
        return standard(decimals(collected(substituted(unguarded(expr), values))))

    def _legend(self, exprs: Sequence[Expr], *more: str) -> dict[str, str]:
        names = {symbol.name for expr in exprs for symbol in expr.free_symbols}.union(more)
        return {name: self.unit(name).text for name in self.problem.quantities if name in names}

    def latex(self, name: str | None, given: Sequence[str] | None) -> str:
        formulas = self.formulas(name, given)
        exprs = [expr for _, parts in formulas for expr in parts]
        legend = self._legend(exprs, *filter(None, [name]))
        symbols = {sp.Symbol(other): name_latex(other) for other in legend}
        typeset = [sp.latex(_rounded(expr), symbol_names=symbols, ln_notation=True) for expr in exprs]
        if name:
            lines = [f"{name_latex(name)} = {form}" for form in typeset]
        else:
            lines = [f"{left} = {right}" for left, right in zip(typeset[::2], typeset[1::2], strict=True)]
        units = (
            rf"{name_latex(other)} \text{{ in }} {unit_latex(unit)}" for other, unit in legend.items() if unit
        )
        return "\n".join([*lines, r",\quad ".join(units)]).rstrip()

    def python(self, name: str | None, given: Sequence[str] | None) -> str:
        printer, functions = SciPyPrinter({"strict": True}), []
        for label, parts in self.formulas(name, given):
            legend = self._legend(parts)
            names = {sp.Symbol(other): sp.Symbol(_identifier(other)) for other in legend}
            exprs = parts if name else [sp.Add(parts[0], -parts[1], evaluate=False)]
            try:
                with sp.evaluate(False):
                    exprs = [expr.xreplace(names) for expr in exprs]
                code = ", ".join(printer.doprint(expr) for expr in exprs).replace("′", "_")
            except (PrintMethodNotImplementedError, NotImplementedError):
                raise InputError(f"{label} has a part that cannot be written in Python") from None
            result = f"{_in(label, self.unit(name).text)}" if name else "Left side less right side, in SI"
            inputs = listed(_in(_identifier(other), unit) for other, unit in legend.items()) or "nothing"
            branches = " Each branch that is real may be a solution." if exprs[1:] else ""
            about = f"{result}, from {inputs}.{branches}".replace("\\", "").replace('"', "")
            head = f"def {_identifier(label)}({', '.join(symbol.name for symbol in names.values())}):"
            functions.append(f'{head}\n    """{about}"""\n    return {code}')
        imports = "\n".join(f"import {module}" for module in sorted(printer.module_imports))
        return "\n\n\n".join(filter(None, [imports, *functions]))


def _in(name: str, unit: str) -> str:
    return f"{name} in {unit}" if unit else name


def _identifier(name: str) -> str:
    plain = name.replace(".", "_").replace("-", "_")
    reserved = keyword.iskeyword(plain) or plain in ("numpy", "scipy", "functools")
    return f"{plain}_" if reserved else f"eq_{plain}" if plain[0].isdigit() else plain


def _rounded(expr: Expr) -> Expr:
    with sp.evaluate(False):
        return expr.xreplace({number: sp.Float(number, 10) for number in expr.atoms(sp.Float)})
