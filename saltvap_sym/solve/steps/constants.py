"""The parts of a step's equations that hold no unknown: their values, and where they are undefined."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import NamedTuple

from ...errors import join_words
from ...numeric.assembly import Parameters
from ...numeric.backends import Precision
from ...numeric.kernel.intervals import (
    CONTINUOUS,
    EMPTY,
    PARTIAL,
    SINGULAR,
    UNKNOWN,
    Interval,
    decorate,
    is_at_least,
    magnitude,
)
from ...numeric.tolerances import SMALLEST
from ...planning.block import Block
from ...planning.plan import Step
from ...symbolic.lowering import make_tape

NEIGHBOURHOOD = 1e-9  # a term that is undefined all over it has no limit either
_WHOLE = (
    1e-60  # with the last digits, an enclosure of a whole number that is narrower than this is that number
)


def snap_to_whole(span: Interval, precision: Precision) -> Interval:
    """Return what the last digits cannot tell from zero, or from a whole number, as just that."""
    if (
        precision.is_last
        and span[1] - span[0] <= _WHOLE
        and (whole := precision.round_down(span[1])) >= span[0]
    ):
        return whole, whole, span[2]
    return span


class Constants(NamedTuple):
    """The enclosures of a block's constants, by their names."""

    block: Block
    values: Mapping[str, Interval]
    precision: Precision

    def suffice(self, decoration: int | None = None) -> bool:
        """Return whether the equations have all the constants that they need, in one form or the other."""
        least = self.precision.least_decoration if decoration is None else decoration
        return self.block.can_do_without(
            frozenset(n for n, x in self.values.items() if not is_at_least(x, least))
        )

    def or_else(self, limits: Sequence[Interval]) -> "Constants":
        """Return them with its limit in place of each that has no value."""
        least, pairs = self.precision.least_decoration, zip(self.values.items(), limits, strict=True)
        return self._replace(
            values={name: own if is_at_least(own, least) else limit for (name, own), limit in pairs}
        )

    def make_parameters(self, given: Parameters) -> Parameters:
        """Return the parameters of the block's system."""
        least, values = self.precision.least_decoration, dict(given)
        values |= {
            name: snap_to_whole(decorate(x, CONTINUOUS), self.precision) for name, x in self.values.items()
        }
        values |= stand_in_for(
            self.block, frozenset(n for n, x in self.values.items() if not is_at_least(x, least))
        )
        return {name: values[name] for name in self.block.system.parameter_names}


def stand_in_for(block: Block, lacking: frozenset[str]) -> dict[str, Interval]:
    """Return what stands for each constant that has no value.

    If the block can do without them, they are only in second forms. Each becomes the whole line, so that it
    prunes nothing. Otherwise each is empty, and so is every residual that needs it.
    """
    needed = () if block.can_do_without(lacking) else block.system.residuals.names
    return {name: EMPTY if name in needed else UNKNOWN for name in lacking}


def enclose_constants(block: Block, given: Parameters, precision: Precision) -> Constants:
    """Return the enclosures of a block's constants."""
    return Constants(
        block,
        dict(zip(block.constant_names, block.constants.enclose(given, precision), strict=True)),
        precision,
    )


def is_beyond_any_limit(block: Block, given: Parameters, precision: Precision) -> bool:
    """Return whether the equations are undefined for all nearby values too."""
    nearby = dict(given)
    for name in block.constants.names:
        if isinstance(span := given[name], tuple):
            margin = NEIGHBOURHOOD * magnitude(span) + SMALLEST
            nearby[name] = (span[0] - margin, span[1] + margin, span[2])
    return not enclose_constants(block, nearby, precision).suffice(SINGULAR)


def name_undefined_term(step: Step, tried: Sequence[Parameters], precision: Precision) -> str:
    """Return the step's smallest term that is undefined for one set of these values, as typed."""
    for values, (text, expr) in product(tried, step.terms):
        tape = make_tape(expr)
        if (
            tape.names
            and values.keys() >= {*tape.names}
            and not is_at_least(tape.enclose(values, precision)[0], PARTIAL)
        ):
            return text
    return f"a term in {join_words(step.sources)}"
