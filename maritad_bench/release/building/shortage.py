"""The errors of tracks that cannot fill a recipe's configs."""

from maritad_bench.errors import MaritadError


class Shortage(MaritadError):
    """`cause` says what fell short at this window `length`, and `cure` what usually helps."""

    def __init__(self, cause: str, cure: str, length: int, anomaly: str = "") -> None:
        super().__init__(f"{cause} {cure}")
        self.cause, self.cure, self.length, self.anomaly = cause, cure, length, anomaly


class SmallSplit(Shortage):
    """A split has no room for one anomaly at the lowest ratio."""


class TooFewTaken(Shortage):
    """Too few windows took their anomaly."""


class TooFewPairs(Shortage):
    """Too few ships have others near their track."""
