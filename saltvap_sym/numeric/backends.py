"""The ways of running the kernel's one source: as plain Python, on many digits, or compiled.

A back end makes its own copy of each of the kernel's functions, in which the numbers of `kernel.reals` are
replaced by its own. Floats give the same digits whether they are compiled or not.
"""

import dis
import math
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from fractions import Fraction
from functools import cache
from types import CellType, CodeType, FunctionType, ModuleType
from typing import TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from .kernel import reals
from .kernel.interpreter import Instruction, Machine
from .kernel.intervals import CONTINUOUS, PARTIAL, Interval
from .kernel.quadrature import enclose_integral

Item = TypeVar("Item")
Function = TypeVar("Function", bound=Callable[..., object])
Layout: TypeAlias = np.dtype[np.generic]
Intervals: TypeAlias = NDArray[np.void]  # with the layout INTERVAL

# How each kind of item lies in the memory of a compiled buffer.
REAL, INTEGER = np.dtype(np.float64), np.dtype(np.int64)
INTERVAL = np.dtype([("low", REAL), ("high", REAL), ("decoration", INTEGER)])
LAST_DIGITS = 350  # enough to tell the least float from zero, beside 1
_PACKAGE = __name__.partition(".")[0]
_EXPONENT_BITS = 10**9  # just inside MPFR's default range


@cache
def lay_out_integers(count: int) -> Layout:
    """Return the layout of a tuple of so many integers."""
    return np.dtype([(f"f{i}", INTEGER) for i in range(count)])


class Backend:
    """Plain Python on floats, which runs the kernel as it is written, with lists for its buffers."""

    def bind(self, function: Function) -> Function:
        """Return this back end's version of one of the kernel's functions."""
        return function

    def pack(self, items: Sequence[Item] | NDArray[np.generic], layout: Layout) -> list[Item]:
        """Return a new buffer that holds the items."""
        return cast("list[Item]", items.tolist()) if isinstance(items, np.ndarray) else list(items)

    def allocate(self, size: int, layout: Layout) -> list[Item]:
        """Return a new buffer, whose items must be written before they are read."""
        return cast("list[Item]", [None] * size)

    def unpack(self, buffer: list[Item]) -> list[Item]:
        """Return the items of a buffer as a list."""
        return buffer


class Translator:
    """Copies functions of the kernel, and all that they refer to, for another back end."""

    def __init__(self) -> None:
        self._copies: dict[FunctionType, object] = {}

    def translate_real(self, name: str) -> object:
        """Return what stands for a constant or a function of `kernel.reals`."""
        raise NotImplementedError

    def translate_literal(self, number: float) -> object:
        """Return what stands for a number that is written in the source."""
        return number

    def finish(self, copy: FunctionType) -> object:
        """Return what is to be called in place of a function that has been copied."""
        return copy

    def translate(self, value: object, name: str = "") -> object:
        """Return what stands for anything that the kernel refers to."""
        if getattr(reals, name, reals) is value is not reals:
            return self.translate_real(name)
        if value is reals:
            module = ModuleType(reals.__name__)
            vars(module).update({name: self.translate_real(name) for name in list_reals()})
            return module
        if isinstance(value, ModuleType) and value.__name__.startswith(_PACKAGE):
            module = ModuleType(value.__name__)
            vars(module).update({name: self.translate(item, name) for name, item in _list_own(value)})
            return module
        if isinstance(value, FunctionType):
            if value not in self._copies:
                self._copies[value] = self.finish(self.copy_function(value))
            return self._copies[value]
        if isinstance(value, CodeType):
            return value.replace(co_consts=tuple(map(self.translate, value.co_consts)))
        if isinstance(value, dict):
            return {key: self.translate(item) for key, item in value.items()}
        if type(value) is tuple:
            return tuple(map(self.translate, value))
        return self.translate_literal(value) if isinstance(value, float) else value

    def copy_function(self, function: FunctionType) -> FunctionType:
        """Return a copy of a function in which all that it refers to has been translated."""
        used = {step.argval for step in dis.get_instructions(function) if step.opname == "LOAD_GLOBAL"}
        used = {"__name__", *used} & function.__globals__.keys()
        namespace = {name: self.translate(function.__globals__[name], name) for name in sorted(used)}
        cells = tuple(CellType(self.translate(cell.cell_contents)) for cell in function.__closure__ or ())
        copy = FunctionType(cast(CodeType, self.translate(function.__code__)), namespace, closure=cells)
        copy.__annotations__ = function.__annotations__
        return copy


def list_reals() -> list[str]:
    """Return the names of the constants and functions that each back end supplies."""
    functions = (name for name, item in vars(reals).items() if callable(item) and name.islower())
    return [name for name in (*filter(str.isupper, vars(reals)), *functions) if name[0] != "_"]


def _list_own(module: ModuleType) -> list[tuple[str, object]]:
    return [
        (name, item)
        for name, item in vars(module).items()
        if getattr(item, "__module__", "") == module.__name__
    ]


class Precision(Backend):
    """The numbers in which enclosures are worked out. This class is that of floats."""

    digits = 16
    number: type = float

    @property
    def is_last(self) -> bool:
        """Whether there are no more digits to ask for. What these cannot tell from zero is then zero."""
        return self.digits >= LAST_DIGITS

    @property
    def least_decoration(self) -> int:
        """The decoration that counts as defined.

        The last digits take what they cannot tell from an edge to be on it.
        """
        return PARTIAL if self.is_last else CONTINUOUS

    def activate(self) -> AbstractContextManager[object]:
        """Return the context inside which the operators round to these digits."""
        return nullcontext()

    def convert_number(self, x: float) -> float:
        """Return a number of these digits, exactly if it has no more."""
        return float(x)

    def convert(self, a: Interval) -> Interval:
        """Return the narrowest interval of these digits around one of any digits."""
        low, high = float(a[0]), float(a[1])
        low = math.nextafter(low, -math.inf) if a[0] < low else low
        return low, math.nextafter(high, math.inf) if a[1] > high else high, a[2]

    def round_down(self, x: float) -> float:
        """Return the greatest whole number that is not above x, in these digits."""
        return self.convert_number(x // 1)

    def enclose_exact(self, number: Fraction) -> Interval:
        """Enclose a fraction.

        One that these digits can hold is a point, so that a whole exponent stays whole.
        """
        try:
            nearest = float(number)
        except OverflowError:
            nearest = math.inf if number > 0 else -math.inf
        low = nearest if nearest <= number else math.nextafter(nearest, -math.inf)
        return low, nearest if nearest >= number else math.nextafter(nearest, math.inf), CONTINUOUS


class ManyDigits(Precision, Translator):
    """MPFR's numbers, by gmpy2.

    They follow IEEE 754 as floats do, in a range that overflow seldom reaches.
    """

    def __init__(self, digits: int) -> None:
        import gmpy2

        Translator.__init__(self)
        self.digits, self._bits, self._gmpy2 = digits, round(digits * 3.33), gmpy2
        self._context = context = gmpy2.context(precision=self._bits)
        self.number = gmpy2.mpfr
        epsilon = context.exp2(1 - self._bits)
        self._reals = {
            "EPSILON": epsilon,
            "DOWN": context.sub(1, epsilon),
            "UP": context.add(1, epsilon),
            "TINY": context.exp2(-_EXPONENT_BITS),
            "HUGE": context.exp2(_EXPONENT_BITS),
            "PI": context.const_pi(),
            "RESOLUTION": 1e-20,  # roots that are closer are one number in floats
            "NEGLIGIBLE": 1e-300 if self.is_last else 0.0,
            "floor": context.rint_floor,
            "power": context.pow,
        }

    def translate_real(self, name: str) -> object:
        """Return MPFR's constant or function."""
        if name.isupper():
            return self.convert_number(self._reals.get(name, getattr(reals, name)))
        return self._reals.get(name) or getattr(self._context, name)

    def translate(self, value: object, name: str = "") -> object:
        """Return what stands for anything that the kernel refers to."""
        return self._enclose_integral if value is enclose_integral else super().translate(value, name)

    def _enclose_integral(self, machine: Machine, code: list[Instruction], place: int) -> Interval:
        """Enclose an integral in floats, since the nodes of the quadrature have no more digits."""
        in_floats = machine._replace(slots=list(map(FLOATS.convert, machine.slots)))
        return self.convert(enclose_integral(in_floats, code, place))

    def translate_literal(self, number: float) -> object:
        """Return it as one of MPFR's numbers, since an operation on two floats would round to a float."""
        return self.convert_number(number)

    def bind(self, function: Function) -> Function:
        """Return a copy that works on these digits, when it is called inside `activate`."""
        return cast(Function, self._copies.get(cast(FunctionType, function)) or self.translate(function))

    def activate(self) -> AbstractContextManager[object]:
        """Return the context inside which the operators round to these digits."""
        return cast("AbstractContextManager[object]", self._context.copy())

    def convert_number(self, x: float) -> float:
        """Return a number of these digits, exactly if it has no more."""
        return cast(float, self._gmpy2.mpfr(x, self._bits))

    def convert(self, a: Interval) -> Interval:
        """Return the narrowest interval of these digits around one of any digits."""
        low, high = self.convert_number(a[0]), self.convert_number(a[1])
        low = self._context.next_below(low) if a[0] < low else low
        return low, self._context.next_above(high) if a[1] > high else high, a[2]

    def enclose_exact(self, number: Fraction) -> Interval:
        """Enclose a fraction.

        One that these digits can hold is a point, so that a whole exponent stays whole.
        """
        exact = self._gmpy2.mpq(number)
        return self.convert((exact, exact, CONTINUOUS))


FLOATS = Precision()


@cache
def get_precision(digits: int) -> Precision:
    """Return the precision that has so many decimal digits."""
    return FLOATS if digits <= FLOATS.digits else ManyDigits(digits)
