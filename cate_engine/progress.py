"""Progress reports, which are also how long work is cancelled."""

from collections.abc import Callable

Progress = Callable[[float, str], None]
"""Called with the fraction done and what is being done. Whatever it raises stops the work."""


def silent(fraction: float, message: str) -> None:
    """The progress callback of a caller who gave none."""


def portion(progress: Progress, start: float, stop: float) -> Progress:
    """Map one step's progress, from 0 to 1, onto its share of the whole job."""
    return lambda fraction, message: progress(start + (stop - start) * fraction, message)
