"""Plain text as something that Plotly will not interpret."""

import html
import re

_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]+")


def one_line(text: object) -> str:
    """Text without line breaks, or the control characters that would spoil an SVG."""
    return _UNPRINTABLE.sub(" ", str(text))


def escape(text: object) -> str:
    """Text that Plotly shows as it is: no tags, no maths, no templates."""
    return html.escape(one_line(text), quote=False).replace("$", "&#36;").replace("%", "&#37;")
