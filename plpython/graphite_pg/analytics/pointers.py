"""Hands numpy arrays to the kernels."""

from typing import Any

from numpy.typing import NDArray

from graphite_pg._kernel import ffi

_ELEMENTS = {"B": "uint8_t", "I": "uint32_t", "L": "uint64_t", "l": "int64_t", "d": "double"}
_C_TYPES = {code: ffi.typeof(f"{name}[]") for code, name in _ELEMENTS.items()}


def pointer(array: NDArray[Any]) -> Any:
    """Typed by the array, so that CFFI refuses a wrong one. A C struct does not keep it alive."""
    return ffi.from_buffer(_C_TYPES[array.dtype.char], array)
