"""The parts of a trial that depend on the mode."""

from gumbelkit.engine.anchored.planting import AnchoredPlanter
from gumbelkit.engine.anchored.sums import AnchoredSums
from gumbelkit.engine.local.planting import Planter
from gumbelkit.engine.local.query import Query, RandomQuery
from gumbelkit.engine.local.random_pairs import RandomPairs
from gumbelkit.engine.local.sums import Sums

AnyPlanter = Planter | AnchoredPlanter


def planter_for(
    pairs: RandomPairs, query: Query | RandomQuery, strand: int, rate: float, discount: float
) -> AnyPlanter:
    return (Planter if pairs.is_local else AnchoredPlanter)(query, strand, pairs.subject, rate, discount)


def sums_for(pairs: RandomPairs, query: Query | RandomQuery) -> Sums | AnchoredSums:
    shares, cancel = pairs.subject.shares[0], pairs.scorer.cancel
    if pairs.is_local:
        return Sums(query.table, len(shares), cancel)
    return AnchoredSums(
        query.table, shares, cancel, query.letters.shares[0] if isinstance(query, RandomQuery) else None
    )
