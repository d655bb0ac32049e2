"""What a solve tells whoever is watching."""

from dataclasses import dataclass

from rkodist.middlemile.model.verdict import Verdict
from rkodist.search.island import Island


@dataclass(frozen=True)
class Progress:
    stage: str
    best: Verdict | None
    seconds: float
    seconds_left: float  # infinite without a time limit
    epochs: int
    islands: list[Island]


class Listener:
    """Hears nothing. The command line has one that shows it all."""

    def note(self, text: str) -> None:
        pass

    def progress(self, progress: Progress) -> None:
        pass
