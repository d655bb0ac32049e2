"""The parts of a search that a user's function needs for its space or its noise."""

from rkodist.search.ledger import Ledger
from rkodist.search.loop import Participant
from rkodist.search.noise.best_mean import BestMean
from rkodist.search.noise.race import Race
from rkodist.search.unseen import UnseenPoints


def participants_of(ledger: Ledger) -> list[Participant]:
    """Return the participants that a run needs: a race under noise, or else a source of unseen points."""
    if isinstance(ledger.incumbent, BestMean):
        return [Race(ledger.incumbent)]
    return [UnseenPoints(ledger.seen)] if ledger.seen else []
