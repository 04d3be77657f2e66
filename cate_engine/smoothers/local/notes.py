"""What a kernel's band has to say about its bandwidth."""

from cate_engine.arrays import Floats
from cate_engine.notes import Note, quote
from cate_engine.smoothers.sample import Sample

_WELL_ABOVE = 1.9


def bandwidth_notes(sample: Sample, bandwidth: Floats, default: Floats) -> tuple[Note, ...]:
    ratio = bandwidth / default
    if ratio.max() < _WELL_ABOVE:
        return ()
    name = sample.variables[int(ratio.argmax())].name
    message = (
        f"The bandwidth for {quote(name)} is {ratio.max():.1f} times the default. A wide bandwidth "
        "flattens real bends, and no band allows for that, so this one may miss the true curve. "
        "Compare it with the default."
    )
    return (Note("wide-bandwidth", message, "wide bandwidth may hide bends"),)
