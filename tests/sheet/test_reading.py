import pytest
from helpers import GAS, close, first, loaded

import saltvap_sym as sv

STATE = {"n": "2 mol", "T": "25 °C", "V": "10 L"}
LAW = "p*V = n*R*T"


def refusal(folder, text):
    with pytest.raises(sv.InputError) as error:
        loaded(folder, text)
    return str(error.value).replace(str(folder), "")[1:]


def test_an_error_gives_file_key_and_carets(tmp_path):
    assert refusal(tmp_path, GAS.replace(LAW, "p*V = n*R*T + V")) == (
        "sheet.toml:15:18: equations.gas.formula: these terms differ in dimension: energy (J) against "
        "volume (m³)\n"
        "    formula = 'p*V = n*R*T + V'\n"
        "                     ^^^^^   ^"
    )


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (LAW, "p*V = n*R*t", "did you mean T"),
        (LAW, "p*V = n R T", "operator is missing"),
        (LAW, "p*V = (n*R*T", "never closed"),
        (LAW, "p*V", "two sides"),
        (LAW, "log(c/c) = 1", "ambiguous"),
        (LAW, "ln(p) = 1", "does not cancel"),
        (LAW, "exp(T) = 1", "must be a pure number"),
        (LAW, "p*V = n*R*T*9^9^9^9", "limited to 1,000"),
        (LAW, "p*V = n*R*T/(1 - 1)", "divides by zero"),
        (LAW, "p*V = " + "(" * 40 + "n*R*T" + ")" * 40, "nests more than 30"),
        (LAW, "p*V = n*R*T" + "*1" * 2000, "the limit is 4,000"),
        (LAW, 'p = __import__("os").getcwd()', "where a number or a name should be"),
        ("format = 1", "", "format = 1"),
        ("format = 1", "format = 2", "a later saltvap"),
        ("unit = 'L'", "units = 'L'", "did you mean unit"),
        ("unit = 'L'", "unit = L", "not valid TOML"),
        ("unit = 'L'", "unit = 'litr'", "no unit 'litr'"),
        ("[250, 400]", "[400, 250]", "lower limit"),
        ("[constants]", "[constants]\nV = 1", "already declared"),
        ("['gas', ", "['gass', ", "did you mean gas"),
        ("['gas', ", "['osmotic', ", "circular"),
        ("[constants]", "[uses.me]\nfrom = 'sheet.toml'\n[constants]", "uses itself"),
        ("[constants]", "[cases.a]\nvalues.T = '-5 K'\n[constants]", "outside the bounds"),
        ("[constants]", "[tables.a]\nfile = 'absent.csv'\n[constants]", "cannot read"),
        ("[constants]", "#" * 1_000_000, "the limit is 1,000,000"),
        ("[constants]", "".join(f"[equations.e{i}]\n" for i in range(501)) + "[constants]", "limit is 500"),
    ],
    ids=lambda text: text[:20],
)
def test_each_kind_of_mistake_is_named(tmp_path, old, new, words):
    message = refusal(tmp_path, GAS.replace(old, new))
    assert message.startswith("sheet.toml") and words in message


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_as_notepad_saves_it(tmp_path, encoding):
    (path := tmp_path / "gas.toml").write_text(GAS.replace("'L'", "'dm³'"), encoding, newline="\r\n")
    assert first(sv.load(path).solve(STATE), "p") == close(495.791405911)


def test_derived_equations_stay_out_of_the_default_model(tmp_path):
    assert list(loaded(tmp_path, GAS).equations) == ["gas", "concentration"]
    assert list(loaded(tmp_path, GAS, "osmotic,gas").equations) == ["osmotic", "gas"]


def test_borrowed_equations_bring_their_constants_and_ranges(tmp_path):
    loaded(tmp_path, GAS, name="gas.toml")
    user = loaded(tmp_path, "format = 1\n[uses.tank]\nfrom = 'gas.toml:gas'\nrename = { T = 'T_tank' }")
    result = user.solve({"n": "2 mol", "T_tank": "500 K", "V": "10 L"})
    assert first(result, "p") == close(831.4462618)
    assert "T_tank = 500 K is outside the fitted range" in result.status


def test_a_curve_from_a_file_has_values_slopes_and_an_integral(tmp_path):
    (tmp_path / "c.csv").write_text("y;x\n4,0;2\n0,0;0\n5,0;4\n")
    model = loaded(
        tmp_path,
        """format = 1
        variables = { x = {}, y = {}, u = {}, s = {}, area = {} }
        curves.f = { x = 'x', y = 'y' }
        equations.value.formula = 'y = f(u)'
        equations.rise.formula = 's = slope(f, u)'
        equations.under.formula = 'area = integral(f(x), x, 0, u)'""",
    )
    curve = {"f": str(tmp_path / "c.csv")}
    result = model.solve(curve | {"y": 4.5})
    assert [first(result, name) for name in ("u", "s", "area")] == close([3, 0.5, 8.25])
    assert "beyond its points" in model.solve(curve | {"u": 5}).status
    with pytest.raises(sv.UnderdeterminedError, match="curve f is missing"):
        model.solve({"u": 1})
