"""Read what an equation claims to follow from."""

from collections.abc import Mapping
from dataclasses import replace

from ...errors import InputError, describe_unknown
from ...frozen import FrozenDict
from ...language.formula import Formula
from ...language.scope import Scope
from ...language.syntax import NAME, FormulaError, canonical_name, rename_in_formula
from ..schema import Equation, Premise
from ..toml_document import Entry


def read_formula(entry: Entry, scope: Scope, kind: str) -> Formula:
    """Return an entry's formula, which must be of this `kind`: equation, condition or expression."""
    text = entry.require_type(str)
    with entry.locate_errors():
        formula = Formula.read(text, scope)
        whole = formula.tree.span
        if kind == "equation" and formula.signs != ("=",):
            raise FormulaError("an equation has two sides and one =", whole)
        if kind == "condition" and (not formula.signs or "=" in formula.signs):
            raise FormulaError("a condition compares with <, <=, >, >= or !=", whole)
        if kind == "expression" and formula.signs:
            raise FormulaError("this must be an expression, without = or a comparison", whole)
        if kind != "equation" and any(node.kind in ("limit", "infinity") for node in formula.tree.walk()):
            raise FormulaError("a limit or an infinite end can stand only in an equation", whole)
        if kind == "equation" and any(node.kind == "derivative" for node in formula.tree.walk()):
            _ = formula.sides  # so that one which cannot be taken is refused here, with its place
        if kind != "expression" and not any(
            n.kind in ("name", "curve", "slope") for n in formula.tree.walk()
        ):
            raise FormulaError(f"this {kind} has no variable", whole)
    return formula


def read_premises(entry: Entry, equations: Mapping[str, Equation], scope: Scope) -> tuple[Premise, ...]:
    """Return an equation's premises, from its `follows_from` and its `assuming`."""
    premises = [_read_premise(item, equations, scope) for item in entry["follows_from"].items()]
    for item in entry["assuming"].items():
        premises.append(Premise(f"assuming {item.text()}", read_formula(item, scope, "equation")))
    return tuple(premises)


def list_citations(entry: Entry) -> list[Entry]:
    """Return the entries that name the equations in an equation's `follows_from`."""
    return [item if isinstance(item.raw, str) else item["equation"] for item in entry["follows_from"].items()]


def _read_premise(entry: Entry, equations: Mapping[str, Equation], scope: Scope) -> Premise:
    if isinstance(entry.raw, str):
        equation = equations[entry.require_choice("equation", equations)]
        return Premise(equation.name, equation.formula, equation.name)
    entry.allow_keys("equation", "with", "for_all", "integrate", "from", "to", "differentiate")
    equation = equations[entry["equation"].require_choice("equation", equations)]
    names, typed, label = {}, {}, equation.name
    for child in entry["with"].children():
        if (name := canonical_name(child.name)) not in equation.formula.names:
            raise child.make_error(
                f"{equation.name} has {describe_unknown('variable', name, equation.formula.names)}",
                at_key=True,
            )
        text = child.require_type(str)
        if name in scope.curves:
            child.require_choice("curve", scope.curves)
        elif text.strip() != "0":
            read_formula(child, scope, "expression")
        typed[name] = text
        names[name] = text if NAME.fullmatch(text) else f"({text})"
    if names:
        label += " with " + ", ".join(f"{child.name} → {child.text()}" for child in entry["with"].children())
    try:
        formula = Formula.read(rename_in_formula(equation.formula.text, names), scope)
    except InputError as error:
        raise entry["with"].make_error(f"in {equation.name} so changed, {error}") from None
    premise = Premise(label, formula, equation.name, FrozenDict(typed))
    verbs = [verb for verb in ("for_all", "integrate", "differentiate") if entry[verb]]
    for key in ("from", "to"):
        if entry[key] and "integrate" not in verbs:
            raise entry[key].make_error("this goes with integrate", at_key=True)
    if not verbs:
        return premise
    if verbs[1:]:
        raise entry[verbs[1]].make_error(f"a step is either {verbs[0]} or {verbs[1]}", at_key=True)
    over = entry[verbs[0]].require_choice("variable", scope.units)
    if not formula.names & scope.curves.keys():
        raise entry[verbs[0]].make_error(
            f"{verbs[0]} holds every other variable fixed, so what changes with {over} must be a curve; "
            "bring one in by with, or use derivative(y, x, equation)"
        )
    if verbs == ["for_all"]:
        return replace(premise, label=f"{label}, for all {over}", for_all=over)
    if verbs == ["differentiate"]:
        return replace(premise, label=f"{label}, differentiated by {over}", differentiate=over)
    start, end = (read_formula(entry[key], scope, "expression") for key in ("from", "to"))
    for key, limit in (("from", start), ("to", end)):
        try:
            Formula.read(f"{over} = {limit.text}", scope)
        except InputError:
            raise entry[key].make_error(f"this must have the dimension of {over}") from None
    label += f", integrated over {over} from {start} to {end}"
    return replace(premise, label=label, integrate=(over, start, end))
