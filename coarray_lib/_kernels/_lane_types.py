"""Teaches numba the SIMD values of `lanes`: their types, and the LLVM code of their operators."""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.extending import (
    intrinsic,
    lower_builtin,
    lower_cast,
    models,
    overload_attribute,
    register_model,
    type_callable,
)

WIDTH = 16

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_BITS = ir.VectorType(ir.IntType(1), WIDTH)
_WORDS = ir.VectorType(ir.IntType(64), WIDTH)
_FUSE = ("contract",)  # a·b + c may become one instruction; nothing is reordered


class _Lanes(types.Type):  # type: ignore[misc]
    """WIDTH real or complex numbers. A plain number converts to it by repetition."""

    def __init__(self, is_complex: bool) -> None:
        self.is_complex = is_complex
        super().__init__("complex_lanes" if is_complex else "real_lanes")

    def can_convert_from(self, context: Any, other: Any) -> Any:
        is_number = isinstance(other, _Lanes | types.Number)
        return Conversion.safe if is_number and self.is_complex >= _is_complex(other) else None

    def unify(self, context: Any, other: Any) -> Any:
        return _common(self, other)


class _Mask(types.Type):  # type: ignore[misc]
    """WIDTH truth values. A plain one converts to it by repetition."""

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, types.Boolean) else None

    def unify(self, context: Any, other: Any) -> Any:
        return self if isinstance(other, types.Boolean) else None


_REAL, _COMPLEX, _MASK = _Lanes(False), _Lanes(True), _Mask("lane_mask")


@register_model(_Lanes)
@register_model(_Mask)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        stored = {_REAL: _VECTOR, _COMPLEX: ir.ArrayType(_VECTOR, 2), _MASK: _BITS}
        super().__init__(manager, kind, stored[kind])


def _is_complex(kind: Any) -> bool:
    return kind == _COMPLEX or isinstance(kind, types.Complex)


def _common(*kinds: Any) -> Any:
    """The type of a result that mixes lanes and numbers, or None for other operands."""
    if any(isinstance(kind, _Lanes) for kind in kinds) and all(
        isinstance(kind, _Lanes | types.Number) for kind in kinds
    ):
        return _COMPLEX if any(map(_is_complex, kinds)) else _REAL
    return None


def _parts(context: Any, builder: Any, kind: Any, value: Any) -> list[Any]:
    """The vector of a real value, or the two of a complex one."""
    if _is_complex(kind):
        part = _REAL if kind == _COMPLEX else kind.underlying_float
        return [_parts(context, builder, part, builder.extract_value(value, i))[0] for i in (0, 1)]
    if kind == _REAL:
        return [value]
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_VECTOR(None), number, ir.IntType(32)(0))
    return [builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))]


def _joined(builder: Any, parts: list[Any]) -> Any:
    return cgutils.pack_array(builder, parts) if len(parts) == 2 else parts[0]


def _convert(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    parts = [*_parts(context, builder, source, value), _VECTOR(None)]
    return _joined(builder, parts[: 1 + target.is_complex])


def _convert_truth(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    return builder.select(value, _BITS([1] * WIDTH), _BITS(None))


def _define(function: Any, arity: int, result: Callable[..., Any], emit: Any) -> None:
    """Let `function` take lanes: `result` gives its type, and `emit` its parts from theirs."""
    typers = {1: lambda x: result(x), 2: lambda x, y: result(x, y)}
    type_callable(function)(lambda context: typers[arity])

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = [_parts(context, builder, *x) for x in zip(signature.args, values, strict=True)]
        return _joined(builder, emit(builder, *operands))

    pairs = [(_Lanes, _Lanes), (_Lanes, types.Number), (types.Number, _Lanes)]
    for operands in pairs if arity == 2 else [(_Lanes,)]:
        lower_builtin(function, *operands)(lower)


def _add(b: Any, x: list[Any], y: list[Any]) -> list[Any]:
    return (
        [b.fadd(u, v, flags=_FUSE) for u, v in zip(x, y, strict=False)] + x[len(y) :] + y[len(x) :]
    )


def _negate(b: Any, x: list[Any]) -> list[Any]:
    return [b.fneg(part) for part in x]


def _multiply(b: Any, x: list[Any], y: list[Any]) -> list[Any]:
    terms = [b.fmul(u, v, flags=_FUSE) for u in x for v in y]
    return _add(b, terms[:2], [b.fneg(terms[3]), terms[2]]) if len(terms) == 4 else terms


def _divide(b: Any, x: list[Any], y: list[Any]) -> list[Any]:
    if len(y) == 1:
        return [b.fdiv(part, y[0]) for part in x]
    conjugate = [y[0], b.fneg(y[1])]
    reciprocal = b.fdiv(_VECTOR(1.0), _multiply(b, y, conjugate)[0])
    return _multiply(b, _multiply(b, x, conjugate), [reciprocal])


def _elementwise(name: str) -> Any:
    def emit(b: Any, x: list[Any]) -> list[Any]:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        return [
            b.call(cgutils.get_or_insert_function(b.module, kind, f"llvm.{name}.v{WIDTH}f64"), x)
        ]

    return emit


def _comparison(sign: str) -> Any:
    return lambda b, x, y: [b.fcmp_ordered(sign, x[0], y[0])]


def _extreme(sign: str) -> Any:
    return lambda b, x, y: [b.select(b.fcmp_ordered(sign, y[0], x[0]), y[0], x[0])]


def _if_real(result: Any) -> Callable[..., Any]:
    return lambda *kinds: result if _common(*kinds) == _REAL else None


def _define_logic(function: Any, instruction: str) -> None:
    signature = _MASK(_MASK, _MASK)
    type_callable(function)(lambda context: lambda x, y: signature if _MASK in (x, y) else None)
    lower_builtin(function, _Mask, _Mask)(lambda _, b, __, values: getattr(b, instruction)(*values))


def _define_operators() -> None:
    lower_cast(types.Number, _Lanes)(_convert)
    lower_cast(_Lanes, _Lanes)(_convert)
    lower_cast(types.Boolean, _Mask)(_convert_truth)
    arithmetic = {
        "add": _add,
        "sub": lambda b, x, y: _add(b, x, _negate(b, y)),
        "mul": _multiply,
        "truediv": _divide,
    }
    for name, emit in arithmetic.items():
        _define(getattr(operator, name), 2, _common, emit)
        _define(getattr(operator, "i" + name), 2, _common, emit)
    for name, sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
        _define(getattr(operator, name), 2, _if_real(_MASK), _comparison(sign))
    elementwise = {
        abs: "fabs",
        math.sqrt: "sqrt",
        math.log: "log",
        math.exp: "exp",
        math.floor: "floor",
    }
    for function, name in elementwise.items():
        _define(function, 1, _if_real(_REAL), _elementwise(name))
    _define(min, 2, _if_real(_REAL), _extreme("<"))
    _define(max, 2, _if_real(_REAL), _extreme(">"))
    _define(operator.neg, 1, _common, _negate)
    _define(complex, 2, _if_real(_COMPLEX), lambda b, x, y: x + y)
    for function in (operator.and_, operator.iand):
        _define_logic(function, "and_")
    for function in (operator.or_, operator.ior):
        _define_logic(function, "or_")
    type_callable(operator.invert)(lambda context: lambda x: _MASK if x == _MASK else None)
    lower_builtin(operator.invert, _Mask)(lambda _, b, __, values: b.not_(*values))


_define_operators()


def _define_part(name: str, index: int) -> None:
    @intrinsic  # type: ignore[untyped-decorator]
    def part(_: Any, z: Any) -> Any:
        return _REAL(z), lambda c, b, _, x: [*_parts(c, b, z, x[0]), _VECTOR(None)][index]

    overload_attribute(_Lanes, name)(lambda z: lambda z: part(z))


_define_part("real", 0)
_define_part("imag", 1)


@intrinsic  # type: ignore[untyped-decorator]
def where(_: Any, mask: Any, x: Any, y: Any) -> Any:
    """x in the lanes where the mask is true, and y in the others."""
    kind = _common(_REAL, x, y)

    def emit(context: Any, b: Any, signature: Any, values: Any) -> Any:
        x, y = (_parts(context, b, kind, value) for value in values[1:])
        return _joined(b, [b.select(values[0], u, v) for u, v in zip(x, y, strict=True)])

    return kind(_MASK, kind, kind), emit


@intrinsic  # type: ignore[untyped-decorator]
def any_lane(_: Any, mask: Any) -> Any:
    """Whether the mask is true in any lane."""
    bits = ir.IntType(WIDTH)
    return types.boolean(_MASK), lambda c, b, _, x: b.icmp_unsigned(
        "!=", b.bitcast(x[0], bits), bits(0)
    )


@intrinsic  # type: ignore[untyped-decorator]
def lane(_: Any, values: Any, index: Any) -> Any:
    """The number in one lane of real values."""
    return types.float64(_REAL, types.intp), lambda c, b, _, x: b.extract_element(*x)


@intrinsic  # type: ignore[untyped-decorator]
def with_lane(_: Any, values: Any, index: Any, number: Any) -> Any:
    """Real values with the number in one lane replaced."""
    signature = _REAL(_REAL, types.intp, types.float64)
    return signature, lambda c, b, _, x: b.insert_element(x[0], x[2], x[1])


@intrinsic  # type: ignore[untyped-decorator]
def binary_exponent(_: Any, values: Any) -> Any:
    """⌊log₂ x⌋ of positive values, read from their bits."""

    def emit(context: Any, b: Any, signature: Any, values: Any) -> Any:
        field = b.lshr(b.bitcast(values[0], _WORDS), _WORDS(52))
        shifted = b.bitcast(b.or_(field, b.bitcast(_VECTOR(2.0**52), _WORDS)), _VECTOR)
        return b.fsub(shifted, _VECTOR(2.0**52 + 1023))

    return _REAL(_REAL), emit


@intrinsic  # type: ignore[untyped-decorator]
def power_of_two(_: Any, exponents: Any) -> Any:
    """2ⁿ for whole numbers n from −1022 to 1023, written as bits."""

    def emit(context: Any, b: Any, signature: Any, values: Any) -> Any:
        field = b.bitcast(b.fadd(values[0], _VECTOR(2.0**52 + 1023)), _WORDS)
        return b.bitcast(b.shl(field, _WORDS(52)), _VECTOR)

    return _REAL(_REAL), emit


@intrinsic  # type: ignore[untyped-decorator]
def view_as_lanes(_: Any, buffer: Any, shape: Any, like: Any) -> Any:
    """An array of lanes, real or complex as `like` is, from the buffer's first 64-byte boundary."""
    kind = types.Array(_common(_REAL, like), len(shape), "C", aligned=False)

    def emit(context: Any, b: Any, signature: Any, values: Any) -> Any:
        source = context.make_array(buffer)(context, b, values[0])
        result = context.make_array(kind)(context, b)
        size = cgutils.intp_t
        address = b.and_(b.add(b.ptrtoint(source.data, size), size(63)), size(-64))
        lengths = cgutils.unpack_tuple(b, values[1])
        strides = [size(8 * WIDTH * (1 + kind.dtype.is_complex))]
        for length in lengths[:0:-1]:
            strides.insert(0, b.mul(strides[0], length))
        data = b.inttoptr(address, result.data.type)
        layout = {"shape": lengths, "strides": strides, "itemsize": strides[-1]}
        context.populate_array(result, data=data, meminfo=source.meminfo, **layout)
        context.nrt.incref(b, buffer, values[0])
        return result._getvalue()

    return kind(buffer, types.UniTuple(types.intp, len(shape)), like), emit
