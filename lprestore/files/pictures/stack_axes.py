"""Which of the axes that count a file's planes is the depth, and which the channels."""

# An unnamed axis no longer than this is taken for channels, beside a longer one.
_FEW = 4


def depth_axis(letters: str, lengths: tuple[int, ...]) -> int | None:
    """Z; or else the last unnamed axis; or else a long and lone C, the default of some writers."""
    long = [axis for axis, length in enumerate(lengths) if length > 1]
    named, unnamed = ([axis for axis in long if letters[axis] == letter] for letter in "ZQ")
    only = [axis for axis in long if len(long) == 1 and letters[axis] == "C" and lengths[axis] > _FEW]
    candidates = named or [axis for axis in unnamed if lengths[axis] > _FEW] or unnamed or only
    return candidates[-1] if candidates else None


def channel_axis(letters: str, lengths: tuple[int, ...], depth: int | None, count: int) -> int | None:
    """The axis that holds `count` channels: C, or else an unnamed one."""
    fitting = [axis for axis, length in enumerate(lengths) if length == count and axis != depth]
    candidates = [axis for letter in "QC" for axis in fitting if letters[axis] == letter]
    return candidates[-1] if candidates else None
