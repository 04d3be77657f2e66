"""Checks of the arguments that users pass, with one wording for each kind of mistake."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

from cate_engine.errors import CateError
from cate_engine.notes import quote, quote_all


def is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def whole_number(name: str, value: Any, least: int, most: int) -> int:
    if not (is_number(value) and least <= value <= most and value == int(value)):
        raise CateError(
            f"`{name}` is {quote(value)}. Give a whole number from {least:,} to {most:,}."
        )
    return int(value)


def set_whole(owner: Any, name: str, least: int, most: int, optional: bool = False) -> None:
    """Check a frozen dataclass's field that counts something, and store it as a plain `int`."""
    value = getattr(owner, name)
    if value is not None or not optional:
        object.__setattr__(owner, name, whole_number(name, value, least, most))


def check_among(owner: Any, name: str, choices: Sequence[object]) -> None:
    """Check that a field holds one of the choices, and of its type: `1` is not `True`."""
    value = getattr(owner, name)
    if not any(isinstance(value, type(choice)) and value == choice for choice in choices):
        named = [choice for choice in choices if choice is not None]
        raise CateError(f"`{name}` is {quote(value)}. Use one of {quote_all(named)}.")
