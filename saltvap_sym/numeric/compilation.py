"""The back end that compiles the kernel with Numba. Nothing else imports Numba.

Only the kernel's own source is compiled. A user's equations reach it as a tape, which is data.
"""

import math
import threading
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import cast, get_args, get_origin, get_type_hints

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from .backends import Backend, Function, Item, Layout, Translator
from .kernel import reals

if numba.config.DISABLE_JIT:
    raise ImportError("NUMBA_DISABLE_JIT is set")

# Without Numba's run-time library nothing is allocated, and no reference to a buffer is counted.
_OPTIONS = {"_nrt": False, "error_model": "numpy"}
_INNER = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_SCALARS = {
    float: types.float64,
    int: types.int64,
    bool: types.boolean,
    None: types.none,
    type(None): types.none,
}


@cache
def _translate_type(annotation: type) -> types.Type:
    """Return Numba's type for one of the kernel's annotations."""
    if annotation in _SCALARS:
        return _SCALARS[annotation]
    if get_origin(annotation) is list:
        return types.Array(_translate_type(*get_args(annotation)), 1, "C")
    if get_origin(annotation) is tuple:
        return types.BaseTuple.from_types([_translate_type(member) for member in get_args(annotation)])
    members = get_type_hints(annotation).values()
    return types.BaseTuple.from_types([_translate_type(member) for member in members], annotation)


def _read_signature(function: FunctionType) -> object:
    *arguments, returned = map(_translate_type, function.__annotations__.values())
    return returned(*arguments)


def _compile_switch(cases: Mapping[int, numba.core.dispatcher.Dispatcher]) -> object:
    """Return a jump table over functions that all have one signature."""
    (signature,) = {case.nopython_signatures[0] for case in cases.values()}

    def generate(
        context: numba.core.base.BaseContext, builder: ir.IRBuilder, _: object, values: list[ir.Value]
    ) -> ir.Value:
        opcode, arguments = values[0], numba.core.cgutils.unpack_tuple(builder, values[1])
        end, invalid = builder.append_basic_block(), builder.append_basic_block()
        table, results = builder.switch(opcode, invalid), []
        for number, case in cases.items():
            table.add_case(number, block := builder.append_basic_block())
            builder.position_at_end(block)
            results.append(
                (context.get_function(numba.typeof(case), signature)(builder, arguments), builder.block)
            )
            builder.branch(end)
        builder.position_at_end(invalid)
        builder.unreachable()
        builder.position_at_end(end)
        result = builder.phi(results[0][0].type)
        for value, block in results:
            result.add_incoming(value, block)
        return result

    def resolve(_: object, opcode: types.Type, *arguments: types.Type) -> object:
        return signature.return_type(types.int64, types.StarArgTuple.from_types(signature.args)), generate

    return intrinsic(resolve)


class _Compiler(Translator):
    """Compiles each function for the one signature that its annotations give."""

    def translate_real(self, name: str) -> object:
        """Return the same constant, or the function that Numba turns into a call of the C library's."""
        if name.isupper():
            return getattr(reals, name)
        return np.floor if name == "floor" else getattr(math, getattr(reals, name).__name__)

    def finish(self, copy: FunctionType) -> object:
        """Return the compiled function."""
        if copy.__closure__:
            return _compile_switch(copy.__closure__[0].cell_contents)
        return numba.njit(_read_signature(copy), **_OPTIONS, **_INNER)(copy)


class Compiled(Backend):
    """The compiled kernel, with NumPy's arrays for its buffers. Its calls release the interpreter's lock."""

    def __init__(self, folder: Path | None) -> None:
        self._folder, self._compiler, self._lock = folder, _Compiler(), threading.Lock()
        self._entries: dict[object, Callable[..., object]] = {}

    def bind(self, function: Function) -> Function:
        """Return the compiled function, from the folder if it is there."""
        if function not in self._entries:
            with self._lock:
                self._entries[function] = self._load(cast(FunctionType, function))
        return cast(Function, self._entries[function])

    def _load(self, function: FunctionType) -> Callable[..., object]:
        # The copy has no globals until Numba finds that it must compile, since making them compiles the rest.
        code = function.__code__
        if self._folder:
            # Numba keeps its cache beside a function's file, and notices changes only in that file.
            (stamp := self._folder / "kernel.py").exists() or stamp.write_text("")
            code = code.replace(co_filename=str(stamp))
        entry, signature = FunctionType(code, {"__name__": function.__module__}), _read_signature(function)
        compile_entry = numba.njit(cache=bool(self._folder), nogil=True, no_cfunc_wrapper=True, **_OPTIONS)
        try:
            loaded = compile_entry(entry).compile(signature)
        except Exception:  # it is not in the folder, or what is there is damaged
            for path in self._folder.glob(f"__pycache__/*{code.co_name}*") if self._folder else ():
                path.unlink(missing_ok=True)
            entry.__globals__.update(self._compiler.copy_function(function).__globals__)
            loaded = compile_entry(entry).compile(signature)
        return cast("Callable[..., object]", loaded)

    def pack(self, items: Sequence[Item] | NDArray[np.generic], layout: Layout) -> list[Item]:
        """Return a new array that holds the items."""
        return cast(
            "list[Item]", np.array(list(items) if isinstance(items, tuple) else items, layout, order="C")
        )

    def allocate(self, size: int, layout: Layout) -> list[Item]:
        """Return a new array, whose items must be written before they are read."""
        return cast("list[Item]", np.empty(size, layout))

    def unpack(self, buffer: list[Item]) -> list[Item]:
        """Return the items of an array as a list."""
        return cast("list[Item]", cast("NDArray[np.generic]", buffer).tolist())
