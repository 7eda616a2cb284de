"""Use another sheet's equations under this sheet's names."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from ..errors import InputError, no_such
from ..formula.meaning import Scope
from ..formula.symbolic import Formula
from ..formula.syntax import NAME, canonical_name, renamed
from ..frozen import Frozen
from ..units import describe
from ..variable import Range, Variable
from .declarations import name_of
from .document import Entry
from .schema import Curve, Equation, Note, Sheet
from .selection import select, split_reference


@dataclass
class Loan:
    """Variables keep their names unless renamed.

    Equations, constants and curves get the alias as a prefix.
    """

    entry: Entry
    sheet: Sheet
    equations: list[Equation]
    names: dict[str, str]

    @classmethod
    def read(cls, entry: Entry, open_sheet: Callable[[str], Sheet]) -> "Loan":
        alias = name_of(entry.only("from", "rename"))
        with entry["from"].blamed():
            name, part = split_reference(entry["from"].of(str))
            sheet = open_sheet(name)
            equations = [sheet.equations[name] for name in select(sheet, part).equations]
        for equation in equations:
            along = {node.text for node in equation.formula.tree.walk() if node.kind == "derivative"}
            equations += [sheet.equations[name] for name in along if sheet.equations[name] not in equations]
        order = list(sheet.equations.values())
        equations.sort(key=order.index)
        used = {
            node.text
            for equation in equations
            for formula in (equation.formula, *equation.conditions)
            for node in formula.tree.walk()
        }
        used |= {
            axis.name for name, curve in sheet.curves.items() if name in used for axis in (curve.x, curve.y)
        }
        names = {name: f"{alias}.{name}" for name in (*sheet.constants, *sheet.curves) if name in used}
        names |= {name: name for name in sheet.variables if name in used}
        for child in entry["rename"].children():
            if (old := canonical_name(child.name)) not in names or old not in sheet.variables:
                raise child.fault(
                    no_such("borrowed variable", old, names.keys() & sheet.variables), at_key=True
                )
            if not NAME.fullmatch(child.of(str)):
                raise child.fault("this must be a name")
            names[old] = canonical_name(child.of(str))
        return cls(entry, sheet, equations, names)

    def declare(
        self, variables: dict[str, Variable], constants: dict[str, Variable], curves: dict[str, Curve]
    ) -> None:
        for old, new in self.names.items():
            if old in self.sheet.constants:
                constants[new] = replace(self.sheet.constants[old], name=new)
            elif theirs := self.sheet.variables.get(old):
                # Its ranges travel with the equations, so they bind only the models that hold those.
                ours = constants.get(new) or variables.setdefault(
                    new, replace(theirs, name=new, bounds=Range(), valid=Range())
                )
                if ours.unit.dimension != theirs.unit.dimension:
                    raise self.entry["rename"][old].fault(
                        f"{old} is {describe(theirs.unit.dimension)} in {self.sheet.name}, but {new} is "
                        f"{describe(ours.unit.dimension)} here; give it another name with rename"
                    )
        for old, curve in self.sheet.curves.items():
            if old in self.names:
                curves[self.names[old]] = replace(curve, name=self.names[old])

    def borrowed(self, equation: Equation, scope: Scope) -> Equation:
        ours = [name for name in equation.formula.names if name in self.sheet.variables]
        shared = [c for c in self.sheet.conditions if c.names <= self.names.keys()]
        ranges = {
            kind: Frozen(
                (
                    self.names[name],
                    getattr(self.sheet.variables[name], kind).meet(
                        getattr(equation, kind).get(name, Range())
                    ),
                )
                for name in sorted(ours)
            )
            for kind in ("bounds", "valid")
        }
        return Equation(
            self.prefixed(equation.name),
            self.formula(equation.formula, scope),
            equation.about,
            equation.source or self.sheet.source,
            tuple(self.formula(condition, scope) for condition in (*equation.conditions, *shared)),
            ranges["bounds"],
            ranges["valid"],
            borrowed=True,
        )

    def notes(self, scope: Scope) -> list[Note]:
        taken = [equation.name for equation in self.equations]
        return [
            Note(
                self.prefixed(note.name),
                note.text,
                tuple(self.formula(when, scope) for when in note.when),
                concerned,
            )
            for note in self.sheet.notes.values()
            if (concerned := tuple(self.prefixed(name) for name in note.equations or taken if name in taken))
            and all(when.names <= self.names.keys() for when in note.when)
        ]

    def prefixed(self, name: str) -> str:
        return f"{self.entry.name}.{name}"

    def formula(self, formula: Formula, scope: Scope) -> Formula:
        text = formula.text
        # An equation may share its name with a variable, so the one in derivative(…) is renamed by place.
        for node in sorted(
            (n for n in formula.tree.walk() if n.kind == "derivative"), key=lambda n: -n.span[0]
        ):
            at = text.rindex(node.text, *node.span)
            text = text[:at] + self.prefixed(text[at:])
        try:
            return Formula.read(renamed(text, self.names), scope)
        except InputError as error:
            raise self.entry.fault(f"in '{formula}': {error}", at_key=True) from None
