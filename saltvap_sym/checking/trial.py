"""Try to break a claim: hypothesis draws states, and shrinks any in which the conclusion fails."""

import random
import time
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp
from hypothesis import HealthCheck, Phase, find, settings
from hypothesis import strategies as st
from hypothesis.errors import NoSuchExample

from ..formula.domain import edges
from ..formula.text import decimals, formula_text
from ..formula.trees import divisors_in, names_in, substituted
from ..numeric.precise import PRECISE, mp
from ..numeric.program import compiled
from ..numeric.rounding import magnitude
from ..units import Unit
from .claim import POINT, Claim
from .states import States

ENOUGH = 60
_ENOUGH_INTEGRALS = 20
# Constants are rounded to doubles on reading, so two routes to one number may differ this much.
_TOLERANCE = 1e-13
_DRAW = st.tuples(
    st.integers(-499, 499), st.sampled_from([0, 0, 0, 0, 0, 1, -1, 1, -1, 2, -2, 3, -3]), st.booleans()
)


@dataclass
class Trial:
    cases: int = 0  # distinct states in which the premises held and the conclusion was evaluated
    unreal: int = 0  # those in which the conclusion is not a real number
    free: bool = True  # whether the premises leave any variable to be drawn
    counterexample: dict[str, Any] | None = None


def attack(claim: Claim, unit: Unit, seconds: float) -> Trial:
    """`unit` is the one in which to state the two sides."""
    with np.errstate(all="ignore"):
        return _Attack(claim, unit, time.monotonic() + seconds).run()


class _Attack:
    def __init__(self, claim: Claim, unit: Unit, deadline: float) -> None:
        self.states, self.unit, self.deadline = States(claim), unit, deadline
        self.trial, self.seen = Trial(), dict[Any, bool]()
        sides = self.states.sides
        names = names_in(whole := sp.Add(*sides, evaluate=False))
        signs = [u for name in sorted(names) for u in edges(whole, name)[0]]
        self.programs = [
            compiled(*exprs, *map(magnitude, exprs)) for exprs in (sides, signs, divisors_in(whole))
        ]

    def run(self) -> Trial:
        plans, enough = self.states.plans(), _ENOUGH_INTEGRALS if self.states.integrals else ENOUGH
        if not plans:
            return self.trial
        names = list(self.states.variables)
        self.trial.free = bool(plans[0].given & {*names})
        strategy = st.tuples(st.integers(0, len(plans) - 1), st.tuples(*[_DRAW] * len(names)))
        failures: dict[Any, Any] = {}

        def fails(example: Any) -> bool:
            if (
                example not in failures
                and time.monotonic() < self.deadline
                and (self.trial.cases < enough or any(failures.values()))
            ):
                states = self.states.solved(plans[example[0]], dict(zip(names, example[1], strict=True)))
                failures[example] = next(filter(self.breaks, states), None)
            return bool(failures.get(example))

        for seed in range(12):
            options = settings(
                max_examples=enough,
                database=None,
                deadline=None,
                phases=[Phase.generate, Phase.shrink],
                suppress_health_check=list(HealthCheck),
            )
            try:
                self.trial.counterexample = self.described(
                    failures[find(strategy, fails, settings=options, random=random.Random(seed))]
                )
            except NoSuchExample:
                if self.trial.cases < enough and self.trial.free:
                    continue
            break
        return self.trial

    def evaluated(self, index: int, state: dict[str, Any]) -> list[tuple[Any, Any]]:
        out = self.programs[index].run(state, PRECISE)
        return list(zip(out[: len(out) // 2], out[len(out) // 2 :], strict=True))

    def breaks(self, state: dict[str, Any]) -> bool:
        key = tuple(float(state[name]) for name in self.states.variables)
        if key not in self.seen:
            self.seen[key] = False
            if any(value < -1e-9 * size for value, size in self.evaluated(1, state)):
                self.trial.unreal += 1
            elif all(abs(value) > 1e-9 * size for value, size in self.evaluated(2, state)):
                (left, a), (right, b) = self.evaluated(0, state)
                if mp.isfinite(left + right + a + b):
                    self.trial.cases += 1
                    self.seen[key] = abs(left - right) > _TOLERANCE * (a + b) + 1e-30
        return self.seen[key]

    def described(self, state: Any) -> dict[str, Any]:
        def entry(si: Any, unit: Unit) -> dict[str, Any]:
            return {
                "value": float(f"{unit.from_si(float(np.clip(float(si), -1e300, 1e300))):.15g}"),
                "unit": unit.text,
            }

        states, numbers = (
            self.states,
            {sp.Symbol(name): sp.Float(float(state[name])) for name in self.states.variables},
        )
        (left, _), (right, _) = self.evaluated(0, state)
        found = {
            "values": {
                n: entry(state[n], v.unit)
                for n, v in states.variables.items()
                if n in states.claim.quantities
            },
            "left": entry(left, self.unit),
            "right": entry(right, self.unit),
        }
        curves = {
            n: formula_text(decimals(substituted(f, numbers | {POINT: sp.Symbol("x")})))
            for n, f in states.family.items()
        }
        return found | ({"curves": curves} if curves else {})
