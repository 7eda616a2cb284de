"""Functions, sums, and what a sheet that borrows gets."""

import pickle

import pytest
from helpers import close, first, loaded, roots

import saltvap_sym as sv

SERIES = """format = 1
variables = { x = { unit = 'm', bounds = [0, 9] }, y.unit = 'm', a = {} }
constants.L = '1 m'
functions = { 'twice(x)' = '2*x', 'series(z)' = 'sum(c*(z/L)^j, terms)' }
equations.line.formula = 'y = a*twice(series(x))'
tables.terms.csv = "c [cm],j\\n250,0\\n-125,2"
tables.other.csv = "c [m],j\\n1,1"
cases.usual.values.a = 1
cases.plain = { values = { a = 2, terms = 'other' }, valid.x = [0, 1] }
"""


def test_functions_and_sums_in_both_directions(tmp_path):
    series = pickle.loads(pickle.dumps(loaded(tmp_path, SERIES)))
    assert first(series.solve({"x": "2 m"}, "y", "usual"), "y") == close(-5)
    back = series.solve({"y": "-5 m"}, "x", "usual")
    assert back.complete and roots(back, "x") == [close(2)]
    assert first(series.solve({"x": "0.5 m"}, "y", "plain"), "y") == close(2)
    assert "twice(x) = 2*x" in repr(series) and "<math" in series._repr_html_()


def test_a_fit_is_saved_with_its_functions_and_tables(tmp_path):
    found = sv.fit(loaded(tmp_path, SERIES), {"x [m]": [1, 2, 3], "y [m]": [6, 12, 18]}, "a", case="plain")
    found.save(tmp_path / "fitted.toml")
    assert first(sv.load(tmp_path / "fitted.toml").solve({"x": "2 m"}, "y"), "y") == close(12, 1e-8)


def test_a_borrower_gets_cases_and_functions_and_says_what_it_renames(tmp_path):
    (tmp_path / "series.toml").write_text(SERIES)
    text = """format = 1
    variables = { z.unit = 'm', x = { about = 'depth' } }
    uses.one = { from = 'series.toml', rename.y = { name = 'h', about = 'height' } }
    uses.two = { from = 'series.toml', case = 'plain', rename.y = 'k' }
    equations.total.formula = 'z = one.twice(h) + k'
    """
    borrower = loaded(tmp_path, text)
    result = borrower.solve({"x": "2 m"}, ["z", "h"], "usual")
    assert first(result, "z") == close(2 * -5 + 8) and "fitted range" in result.status
    assert first(borrower.solve({"x": "1 m"}, "z", "plain"), "z") == close(12)
    assert "height" in repr(result) and "depth" in repr(borrower)


def test_a_table_that_only_cases_supply(tmp_path):
    sheet = loaded(tmp_path, SERIES.replace("tables.terms.csv", "tables.unused.csv"))
    assert first(sheet.solve({"x": "0.5 m"}, "y", "plain"), "y") == close(2)
    with pytest.raises(sv.InputError, match="comes with a case"):
        sheet.solve({"x": "0.5 m", "a": 1}, "y")


def test_a_users_own_name_wins(tmp_path):
    text = """format = 1
    variables = { x = {}, y = {}, z = {}, sum = {}, if = {}, inf = {} }
    curves.min = { x = 'x', y = 'y', table = 't' }
    tables.t.csv = "x,y\\n0,0\\n1,10"
    equations.a.formula = 'z = min(x) + sum*if + inf'
    """
    assert first(loaded(tmp_path, text).solve({"x": 0.5, "sum": 2, "if": 3, "inf": 1}), "z") == close(12)


DOUBLING = ", ".join(f"'f{i + 1}(x)' = 'f{i}(x) + f{i}(x)'" for i in range(30))


@pytest.mark.parametrize(
    ("functions", "formula", "words"),
    [
        ("'f(x)' = 'g(x)', 'g(x)' = 'f(x)'", "x", "cannot call itself"),
        (f"'f0(x)' = 'x', {DOUBLING}", "f30(x)", "limited to 50,000 parts"),
        ("'f(x)' = 'x'", "f(x, x)", "takes 1 argument"),
        ("'f(x)' = 'x + q'", "f(x)", "in the function f: no variable or constant 'q'"),
        ("'f(x)' = 'x + 1[m]'", "f(x)", "differ in dimension"),
        ("'f' = 'x'", "x", "write a function as"),
        ("'f(a)' = 'integral(a*x, x, 0, 1)'", "f(x)", "runs over x"),
        ("", "sum(x, none)", "no table 'none'"),
    ],
)
def test_what_is_refused(tmp_path, functions, formula, words):
    text = f"format = 1\nvariables = {{ x = {{}}, y = {{}} }}\nfunctions = {{ {functions} }}\n"
    with pytest.raises(sv.InputError) as error:
        loaded(tmp_path, f"{text}equations.a.formula = 'y = {formula}'")
    assert words in str(error.value) and "sheet.toml:" in str(error.value)
