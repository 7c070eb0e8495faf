"""Checks on the arguments of routines."""

from typing import Any

from graphite_pg.backend.call import Call
from graphite_pg.errors import GraphiteError


def bad_argument(call: Call, name: str, rule: str, hint: str) -> GraphiteError:
    value = call.arguments[name]
    shown = "NULL" if value is None else value
    return GraphiteError(f"{name} must be {rule}, not {shown}", hint=hint, sqlstate="22023")


def required(call: Call, name: str) -> Any:
    if call.arguments[name] is None:
        raise GraphiteError(
            f"{name} must not be NULL",
            hint="Pass a value, or leave the argument out to get its default.",
            sqlstate="22023",
        )
    return call.arguments[name]


def word(value: Any) -> Any:
    """A choice among names, which may be written in any case. NULL stays None."""
    return value.lower() if isinstance(value, str) else value


def at_least(call: Call, name: str, least: int) -> int:
    value: int = required(call, name)
    if value < least:
        raise bad_argument(call, name, f"at least {least}", f"Pass {name} => {least} or more.")
    return value


def limit(call: Call, name: str, least: int) -> int | None:
    """Like `at_least`, where NULL means no limit."""
    return None if call.arguments[name] is None else at_least(call, name, least)


def damping(call: Call) -> float:
    value: float = required(call, "damping")
    if not 0 <= value < 1:
        hint = "It is the chance of following an edge; 0.85 is usual."
        raise bad_argument(call, "damping", "at least 0 and below 1", hint)
    return value


def tolerance(call: Call) -> float:
    value: float = required(call, "tolerance")
    if not 1e-15 <= value <= 1:
        hint = "Scores sum to 1, so pass a small fraction such as 1e-6."
        raise bad_argument(call, "tolerance", "between 1e-15 and 1", hint)
    return value
