"""How a figure looks. None of these options changes a number."""

from dataclasses import dataclass, fields, replace
from numbers import Integral
from typing import Any, Literal, Self

from cate_engine.errors import CateError
from cate_engine.notes import quote, quote_all


@dataclass(frozen=True)
class FigureOptions:
    """A title or label of None is written from the result, and an empty one is left out."""

    title: str | None = None
    x_label: str | None = None
    y_label: str | None = None
    size: Literal["screen", "slide", "column"] = "screen"
    theme: Literal["light", "dark", "greyscale"] = "light"
    uniform: bool = True  # a heatmap without it shows the pointwise bounds
    pointwise: bool = True
    view: Literal["bounds", "sign"] = "bounds"  # of a heatmap
    slice: int | None = None  # a position among `heatmap.slices(band)`

    def __post_init__(self) -> None:
        check_choice("size", self.size, ("screen", "slide", "column"))
        check_choice("theme", self.theme, ("light", "dark", "greyscale"))
        check_choice("view", self.view, ("bounds", "sign"))
        for name in ("title", "x_label", "y_label"):
            if not isinstance(text := getattr(self, name), str | None):
                raise CateError(f"`{name}` is {quote(text)}. Give it as text.")
        for name in ("uniform", "pointwise"):
            if not isinstance(switch := getattr(self, name), bool):
                raise CateError(f"`{name}` is {quote(switch)}. Give true or false.")
        if self.slice is not None and (not isinstance(self.slice, Integral) or self.slice < 0):
            raise CateError(
                f"`slice` is {quote(repr(self.slice))}. Give a position: 0, 1, 2 and so on."
            )

    def changed(self, options: dict[str, Any]) -> Self:
        """These options with some replaced, refusing names that are not options."""
        for name in options:
            check_choice("figure option", name, tuple(field.name for field in fields(self)))
        return replace(self, **options)


def check_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    """Refuse a value that is not among the choices."""
    if not isinstance(value, str) or value not in choices:
        raise CateError(f"There is no {name} {quote(value)}. Use one of {quote_all(choices, 20)}.")
