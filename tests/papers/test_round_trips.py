"""For every model and each of its variables: solve forward, then for that variable, in any units."""

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from states import CURVES, STATES

import saltvap_sym as sv

SPELLINGS = [
    ["Pa", "kPa", "mmHg", "atm", "psi"],
    ["K", "°C", "degF"],
    ["mol/L", "mmol/L", "mol/m3"],
    ["kg/m3", "g/cm³", "lb/ft^3"],
    ["mol/kg", "mmol/kg", "molal"],
    ["kJ/mol", "cal/mol"],
    ["%", "ppm"],
]
MEASURED = ("crystals", "m", "m_2", "a_w", "gamma")
CASES = [
    pytest.param(reference, name, id=f"{reference}-{name}")
    for reference, (_, inputs) in STATES.items()
    for name in inputs
]


def test_every_shipped_model_has_a_state():
    models = {f"{sheet}:{name}" for sheet in sv.shipped() for name in sv.load(sheet).models}
    assert models == set(STATES)


def respelt(model, name, quantity, data):
    """As text in some other unit, converted by pint alone."""
    for units in SPELLINGS:
        target = {"molal": "mol/kg", "mol/m3": "mol/m^3", "kg/m3": "kg/m^3"}
        if quantity.is_compatible_with(target.get(units[0], units[0])) and "delta" not in str(
            model.units[name]
        ):
            unit = data.draw(st.sampled_from(units[:1] if name in ("dT_b", "margin") else units))
            return f"{float(quantity.to(target.get(unit, unit)).magnitude)!r} {unit}"
    return quantity


@pytest.mark.parametrize(("reference", "name"), CASES)
def test_round_trip(reference, name):
    # Each inverse of Pitzer's models is a coupled block, so fewer are tried.
    large = reference.startswith("pitzer") or reference.endswith("from_temperature")
    examples = 1 if large else 2 if reference in CURVES else 6
    settings(max_examples=examples)(given(st.data())(lambda data: round_trip(reference, name, data, large)))()


def round_trip(reference, name, data, large):
    model, (case, inputs) = sv.load(reference), STATES[reference]
    start = {key: data.draw(st.floats(*span), label=key) * model.units[key] for key, span in inputs.items()}
    outputs = dict.fromkeys(set(model.units) - set(inputs)) if reference.startswith("pedersen") else {}
    outputs |= CURVES.get(reference, {})
    try:
        forward = model.solve(outputs | start, case=case).solutions[0]
    except sv.NoSolutionError:
        assume(False)
    recovered = []
    for output in [n for n in MEASURED if n in forward][:2] if large else forward:
        known = {key: value for key, value in [*start.items(), (output, forward[output])] if key != name}
        known = {key: respelt(model, key, value, data) for key, value in known.items()}
        try:
            back = model.solve(outputs | known, name, case)
        except sv.UnderdeterminedError:
            continue
        except (sv.NoSolutionError, sv.ContradictionError):
            # Only right where the output does not depend on this input, which then cancels.
            moved = model.solve(outputs | start | {name: start[name] * 1.01}, case=case).solutions[0]
            assert moved[output].magnitude == pytest.approx(forward[output].magnitude, rel=1e-12)
            continue
        recovered.append(output)
        assert pytest.approx(start[name].magnitude, rel=1e-7) in [s[name].magnitude for s in back.solutions]
    assert recovered
