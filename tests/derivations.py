"""Small derivations, written briefly. Names in capitals cannot be negative."""

import json
import re
from typing import NamedTuple

from helpers import loaded

from saltvap_sym.checking import verdict
from saltvap_sym.checking.claim import Claim

INF = float("inf")
WORDS = {"ln", "log10", "exp", "sqrt", "abs", "sin", "cos", "atan", "tanh", "pi", "inf", "if", "min", "max"}
WORDS |= {"slope", "derivative", "integral", "limit", "erf"}


class Derivation(NamedTuple):
    """A premise is a formula, or a pair of one and the keys of its step. They are named e0, e1 and so on."""

    conclusion: str
    premises: list
    bounds: dict = {}  # noqa: RUF012
    curves: dict = {}  # noqa: RUF012
    conditions: tuple = ()

    def sheet(self):
        steps = [(p, {}) if isinstance(p, str) else p for p in self.premises]
        texts = [self.conclusion, *self.conditions, *(f"{f} {json.dumps([*k.values()])}" for f, k in steps)]
        names = set(re.findall(r"\b[A-Za-z_]\w*", " ".join(texts))).union(*self.curves.values())
        lines = ["format = 1"]
        for name in sorted(n for n in names - WORDS - {*self.curves} if not re.fullmatch(r"e\d", n)):
            low, high = self.bounds.get(name, (0 if name[0].isupper() else -INF, INF))
            lines.append(f"variables.{name}.bounds = [{low}, {high}]")
        lines += [f"curves.{name} = {{ x = '{x}', y = '{y}' }}" for name, (x, y) in self.curves.items()]
        cited = []
        for i, (formula, keys) in enumerate(steps):
            lines.append(
                f"equations.e{i} = {{ formula = '{formula}', conditions = {keys.get('where', [])} }}"
            )
            step = {"equation": f"e{i}"} | {key: value for key, value in keys.items() if key != "where"}
            cited.append(_inline(step))
        claim = f"formula = '{self.conclusion}', conditions = {list(self.conditions)}"
        return "\n".join([*lines, f"equations.claim = {{ {claim}, follows_from = [{', '.join(cited)}] }}"])


_VERDICTS = {}  # by the text of the sheet, since several tests look at one claim


def judged(folder, derivation):
    """The verdict on a Derivation, or on the equation `claim` in the text of a sheet."""
    text = derivation if isinstance(derivation, str) else derivation.sheet()
    if text not in _VERDICTS:
        sheet = loaded(folder, text)._sheet
        _VERDICTS[text] = verdict.judge_claim(Claim.from_equation(sheet, sheet.equations["claim"], {}), 10)
    return _VERDICTS[text]


def _inline(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_inline(inner)}" for key, inner in value.items()) + " }"
    return repr(value)


def over(x, start, end, **keys):
    return {"integrate": x, "from": start, "to": end, **keys}


D, UNIT, ALL_T = Derivation, (0, 1), {"for_all": "T"}
CONC, VAPOUR = {"Conc": ("T", "C")}, {"Vap": ("T", "P")}
GAS = "P = R*T/(V - B) - A/V^2"
FLAT = [GAS, "derivative(P, V, e0) = 0", "derivative(derivative(P, V, e0), V, e0) = 0"]
CLAPEYRON = "slope(Vap, T) = H*Vap(T)/(R*T^2)"

# fmt: off
TRUE = {
    "Henderson–Hasselbalch": D("ph = pk + log10(A/HA)", ["K = H*A/HA", "ph = -log10(H)", "pk = -log10(K)"]),
    "Michaelis–Menten": D("V = Kc*E0*S/((Kr + Kc)/Kf + S)", ["Kf*E*S = (Kr + Kc)*ES", "E0 = E + ES", "V = Kc*ES"]),
    "adiabat": D("T2/T1 = (V1/V2)^(G - 1)", ["P1*V1^G = P2*V2^G", "P1*V1/T1 = P2*V2/T2"]),
    "double angle": D("y = 1 - 2*sin(x)^2", ["y = cos(2*x)"]),
    "root": D("X = sqrt(Y)", ["Y = X^2"]),
    "Langmuir": D("x = K*P/(1 + K*P)", ["Ka*P*(1 - x) = Kd*x", "K = Ka/Kd"], {"x": UNIT}),
    "Ostwald": D("x = (sqrt(K^2 + 4*K*C) - K)/(2*C)", ["K = C*x^2/(1 - x)"], {"x": UNIT}),
    "lever rule": D("f = (z - x)/(y - x)", ["z = f*y + (1 - f)*x"], dict.fromkeys("fxyz", UNIT)),
    "molecules": D("M*E = N^2*H^2/(8*L^2)", ["E = P^2/(2*M)", "P = N*H/(2*L)"], {"H": (6e-34, 7e-34), "M": (9e-31, 1e-30)}),
    "solubility product": D("K = 108*S^5", ["M = 2*S", "X = 3*S", "K = M^2*X^3"], {"S": (0, 1e-8)}),
    "tiny difference": D("C = C0*exp(-K*T)", ["x = 1 - exp(-K*T)", "C = C0*(1 - x)"]),
    "Clausius–Clapeyron": D("ln(Vap(T2)/Vap(T1)) = -H/R*(1/T2 - 1/T1)", [(CLAPEYRON, over("T", "T1", "T2"))], curves=VAPOUR),
    "Clapeyron for a gas": D("ln(Vap(T2)/Vap(T1)) = -H/R*(1/T2 - 1/T1)",
        [("slope(Vap, T) = H/(T*Vol(T))", ALL_T), ("Vap(T)*Vol(T) = R*T", ALL_T)], curves=VAPOUR | {"Vol": ("T", "V")}),
    "Kirchhoff": D("h(T2) - h(T1) = a*(T2 - T1) + b/2*(T2^2 - T1^2) - c*(1/T2 - 1/T1)",
        [("slope(h, T) = a + b*T + c/T^2", over("T", "T1", "T2"))], curves={"h": ("T", "y")}),
    "first order": D("Conc(T1) = C0*exp(-K*T1)", [("slope(Conc, T) = -K*Conc(T)", over("T", "0", "T1")), "C0 = Conc(0)"], curves=CONC),
    "half life": D("T1 = ln(2)/K", [("slope(Conc, T) = -K*Conc(T)", ALL_T), "Conc(T1) = Conc(0)/2"], curves=CONC),
    "second order": D("1/Conc(T1) = 1/Conc(0) + K*T1", [("slope(Conc, T) = -K*Conc(T)^2", over("T", "0", "T1"))], curves=CONC),
    "second order, solved": D("Conc(T) = C0/(1 + K*C0*T)", [("slope(Conc, T) = -K*Conc(T)^2", ALL_T), "C0 = Conc(0)"], curves=CONC),
    "any order": D("Conc(T1)^(1 - N) = Conc(0)^(1 - N) + (N - 1)*K*T1",
        [("slope(Conc, T) = -K*Conc(T)^N", over("T", "0", "T1"))], {"N": (1.5, 4)}, CONC),
    "two reactants": D("ln(B*(A - Conc(T1))/(A*(B - Conc(T1)))) = (A - B)*K*T1",
        [("slope(Conc, T) = K*(A - Conc(T))*(B - Conc(T))", over("T", "0", "T1")), "Conc(0) = 0"], curves=CONC),
    "integrated Michaelis–Menten": D("K*ln(Conc(0)/Conc(T1)) + Conc(0) - Conc(T1) = V*T1",
        [("slope(Conc, T) = -V*Conc(T)/(K + Conc(T))", over("T", "0", "T1"))], curves=CONC),
    "logistic": D("Conc(T1) = K*C0/(C0 + (K - C0)*exp(-R*T1))",
        [("slope(Conc, T) = R*Conc(T)*(1 - Conc(T)/K)", ALL_T), "C0 = Conc(0)"], curves=CONC),
    "cooling": D("Conc(T1) = A + (Conc(0) - A)*exp(-K*T1)", [("slope(Conc, T) = -K*(Conc(T) - A)", ALL_T)], curves=CONC),
    "consecutive": D("Next(T1) = Conc(0)*K1/(K2 - K1)*(exp(-K1*T1) - exp(-K2*T1))",
        [("slope(Conc, T) = -K1*Conc(T)", ALL_T), ("slope(Next, T) = K1*Conc(T) - K2*Next(T)", ALL_T), "Next(0) = 0"],
        curves=CONC | {"Next": ("T", "B")}),
    "conservation": D("Conc(T1) + Next(T1) = Conc(0) + Next(0)",
        [("slope(Conc, T) = K2*Next(T) - K1*Conc(T)", over("T", "0", "T1")),
         ("slope(Next, T) = K1*Conc(T) - K2*Next(T)", over("T", "0", "T1"))], curves=CONC | {"Next": ("T", "B")}),
    "Poisson": D("Vap(T2)*Vol(T2)^G = Vap(T1)*Vol(T1)^G",
        [("Vol(T)*slope(Vap, T) + G*Vap(T)*slope(Vol, T) = 0", over("T", "T1", "T2"))], curves=VAPOUR | {"Vol": ("T", "V")}),
    "van 't Hoff": D("slope(Conc, T)/Conc(T) = H/(R*T^2)", [("ln(Conc(T)) = s - H/(R*T)", {"differentiate": "T"})], curves=CONC),
    "implicit curve": D("slope(Conc, T) = Conc(T)/(1 + Conc(T))", [("Conc(T) + ln(Conc(T)) = T", {"differentiate": "T"})], curves=CONC),
    "critical volume": D("V = 3*B", FLAT),
    "critical point": D("P*V/(R*T) = 3/8", FLAT),
    "highest intermediate": D("T = ln(K1/K2)/(K1 - K2)", ["B = A*K1/(K2 - K1)*(exp(-K1*T) - exp(-K2*T))", "derivative(B, T, e0) = 0"]),
    "Maxwell's peak": D("V = sqrt(2*K*T/M)", ["F = V^2*exp(-M*V^2/(2*K*T))", "derivative(F, V, e0) = 0"]),
    "through an intermediate": D("derivative(g, M, e0, e1) = -A*sqrt(3)/(2*sqrt(M))", ["g = -A*sqrt(I)", "I = 3*M"]),
    "infinite dilution": D("g = a", ["x1 + x2 = 1", "g = a*x2^2", "x1 = 0"], {"x1": UNIT, "x2": UNIT}),
    "Henry's limit": D("limit(q/P, P, 0) = Q*K", ["q = Q*K*P/(1 + K*P)"]),
    "first order in x": D("limit(d/x, x, 0) = R*T0^2/H", ["d = T0 - T", "1/T = 1/T0 - R/H*ln(1 - x)"], {"x": UNIT}),
    "saturation": D("limit(v, S, inf) = V", ["v = V*S/(K + S)"]),
    "mean life": D("y = 1/K", ["y = integral(K*T*exp(-K*T), T, 0, inf)"]),
    "mean speed": D("y = sqrt(8*K*T/(pi*M))", ["y = integral(V*f, V, 0, inf)", "f = 4*pi*(M/(2*pi*K*T))^1.5*V^2*exp(-M*V^2/(2*K*T))"]),
    "Gauss": D("y = sqrt(pi/A)", ["y = integral(exp(-A*x^2), x, -inf, inf)"]),
    "work of a real gas": D("w = -R*T*ln((V2 - B)/(V1 - B)) - A*(1/V2 - 1/V1)", ["w = -integral(P, V, V1, V2)", GAS]),
    "two ways to choose": D("y = (a + b - abs(a - b))/2", ["y = min(a, b)"]),
    "a guarded logarithm": D("y = if(x > 0, 2*ln(x), 0)", ["y = if(x <= 0, 0, ln(x^2))"]),
    "a stated condition": D("y = x", [("y = abs(x)", {"where": ["x > 0"]})], conditions=["x > 0"]),
    "a negative curve": D("y = -g(T)", ["y = abs(g(T))"], {"v": (-500, 0)}, {"g": ("T", "v")}),
}
FALSE = {
    "either root": D("x = sqrt(y)", ["y = x^2"]),
    "one in a million": D("y = 1.000001*exp(x)", ["ln(y) = x"]),
    "one in 10^30": D("y = x*(1 + 1e-30)", ["y = x"]),
    "large terms": D("(y + 1e14)^2 = (2*x + 1e14)^2", ["y = x"], {"x": UNIT}),
    "molecules": D("J = -1000*M*R^2", ["J = M*R^2"], {"M": (1e-27, 1e-25), "R": (1e-11, 1e-9), "J": (-INF, INF)}),
    "solubility product": D("K = 36*S^5", ["M = 2*S", "X = 3*S", "K = M^2*X^3"], {"S": (0, 1e-8)}),
    "a branch of atan": D("z = atan((x + y)/(1 - x*y))", ["z = atan(x) + atan(y)"], dict.fromkeys("xy", (0, 1.001))),
    "near an end": D("y = 0.9999 - x", ["y = sqrt((x - 0.9999)^2)"], {"x": UNIT}),
    "at an end": D("y = z", ["sqrt(1 - x)*(y - z) = 0"], {"x": UNIT}),
    "at a kink": D("y = if(x <= 0.3, 1, 2)", ["y = if(x < 0.3, 1, 2)"], {"x": UNIT}),
    "a sliver": D("y = x", ["y = x + max(0, 1e-9 - abs(x - 0.437))"], {"x": UNIT}),
    "a narrow peak": D("y = x", ["y = x + exp(-1e14*(x^3 + x - 0.437)^2)"], {"x": UNIT}),
    "a common factor": D("x = y", ["(a - b)*x = (a - b)*y"]),
    "a curve of either sign": D("y = h(x)", ["y = sqrt(h(x)^2)"], {"x": UNIT, "v": (-10, 10)}, {"h": ("x", "v")}),
    "growth for decay": D("Conc(T1) = Conc(0)*exp(K*T1)", [("slope(Conc, T) = -K*Conc(T)", over("T", "0", "T1"))], curves=CONC),
    "the wrong order": D("1/Conc(T1) = 1/Conc(0) + 2*K*T1", [("slope(Conc, T) = -K*Conc(T)^2", ALL_T)], curves=CONC),
    "Clapeyron's sign": D("ln(Vap(T2)/Vap(T1)) = H/R*(1/T2 - 1/T1)", [(CLAPEYRON, over("T", "T1", "T2"))], curves=VAPOUR),
    "critical volume": D("V = 2*B", FLAT),
    "mean life": D("y = 2/K", ["y = integral(K*T*exp(-K*T), T, 0, inf)"]),
    "no dilution": D("g = 2*a", ["x1 + x2 = 1", "g = a*x2^2", "x1 = 0"], {"x1": UNIT, "x2": UNIT}),
    "only at zero": D("z = 5", ["X*Y = 0", "z = w"]),
    "a limit": D("limit(q/P, P, 0) = Q", ["q = Q*K*P/(1 + K*P)"]),
}
# Each is true with the conditions beside it, and not without.
LACKING = {
    "a premise's condition": (D("y = x", [("y = abs(x)", {"where": ["x > 0"]})]), ["x > 0"]),
    "logarithms": (D("z = ln(x) + ln(y)", ["z = ln(x*y)"]), ["x > 0", "y > 0"]),
    "a root": (D("y = sqrt(x)^2", ["y = x"]), ["x >= 0"]),
    "bounds under with": (D("w = 1 - z", [("y = 1 - x", {"with": {"x": "z", "y": "w"}})], {"x": UNIT, "z": (0, 3)}), ["z <= 1"]),
    "a condition on the way": (D("h(T2) - h(T1) = a*(T2 - T1)", [("slope(h, T) = a", over("T", "T1", "T2", where=["T < 373"]))],
        {"T1": (300, 350)}, {"h": ("T", "y")}), ["T2 < 373"]),
    "bounds on the way": (D("h(b) - h(0) = b", [("slope(h, x) = 1", over("x", "0", "b"))], {"x": UNIT, "b": (0, 2)}, {"h": ("x", "y")}), ["b <= 1"]),
    "a condition for all": (D("h(b) = 2*b", [("h(x) = 2*x", {"for_all": "x", "where": ["x < 1"]})], curves={"h": ("x", "y")}), ["b < 1"]),
    "a differentiated condition": (D("slope(h, x) = 2", [("h(x) = 2*x", {"differentiate": "x", "where": ["x < 1"]})], curves={"h": ("x", "y")}), ["x < 1"]),
    "a pole on the way": (D("h(b) - h(a) = 1/a - 1/b", [("slope(h, x) = 1/x^2", over("x", "a", "b"))], curves={"h": ("x", "y")}), ["x != 0"]),
    "a pole in its own integral": (D("integral(1/x^2, x, a, b) = y", ["y = 1/a - 1/b"]), ["a*b >= 0"]),
}
# fmt: on
