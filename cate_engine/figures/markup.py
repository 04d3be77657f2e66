"""Our Markdown as HTML or plain text, and plain text as something Plotly will not interpret."""

import html
import re

_CODE_SPAN = re.compile(r"(?<!`)(`+)(?!`)(.+?)(?<!`)\1(?!`)", re.DOTALL)
_BOLD = re.compile(r"\*\*(.+?)\*\*")
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]+")


def one_line(text: object) -> str:
    """Text without line breaks, or the control characters that would spoil an SVG."""
    return _UNPRINTABLE.sub(" ", str(text))


def escape(text: object) -> str:
    """Text that Plotly shows as it is: no tags, no maths, no templates."""
    return html.escape(one_line(text), quote=False).replace("$", "&#36;").replace("%", "&#37;")


def to_plain(markdown: str) -> str:
    """A message without its code fences and bold marks."""
    return "".join(
        text if is_code else _BOLD.sub(r"\1", text) for text, is_code in _pieces(markdown)
    )


def to_html(markdown: str) -> str:
    """A message as HTML. Only code spans and bold are markup; all else is text."""
    return "".join(
        f"<code>{html.escape(text)}</code>"
        if is_code
        else _BOLD.sub(r"<strong>\1</strong>", html.escape(text))
        for text, is_code in _pieces(markdown)
    )


def _pieces(markdown: str) -> list[tuple[str, bool]]:
    pieces, start = [], 0
    for span in _CODE_SPAN.finditer(markdown):
        code = span[2][1:-1] if "`" in span[2] else span[2]  # `quote` pads these
        pieces += [(markdown[start : span.start()], False), (code, True)]
        start = span.end()
    return [*pieces, (markdown[start:], False)]
