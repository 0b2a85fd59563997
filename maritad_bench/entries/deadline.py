"""A limit on a whole grading, whichever step it has reached."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager

# Python drops an exception that is raised in a finaliser, so the alarm repeats.
_SECONDS_TO_REPEAT = 60


class OutOfTime(BaseException):
    """Like KeyboardInterrupt, it passes every `except Exception` and runs every clean-up."""


@contextmanager
def deadline(seconds: float) -> Iterator[None]:
    """Raise `OutOfTime` in the block once `seconds` have passed. For the main thread."""
    assert sys.platform != "win32"

    def ring(*_: object) -> None:
        raise OutOfTime

    earlier = signal.signal(signal.SIGALRM, ring)
    try:
        signal.setitimer(signal.ITIMER_REAL, seconds, _SECONDS_TO_REPEAT)
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, earlier)
