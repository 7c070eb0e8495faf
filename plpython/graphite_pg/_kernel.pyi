"""The CFFI binding of extension/kernel, which the build generates from its headers."""

from typing import Any

ffi: Any
lib: Any
