"""The kernels of glocal, overlap and global alignment, against Biopython and a plain twin."""

import math
from itertools import product

import numpy as np
import pytest
from Bio.Align import PairwiseAligner, substitution_matrices
from Bio.Seq import reverse_complement
from helpers import AMINO_ACIDS, drawn
from hypothesis import given, settings
from hypothesis import strategies as st

import gumbelkit
from gumbelkit.compute.kernels.float_vectors import LANES
from gumbelkit.engine.anchored.planting import AnchoredPlanter
from gumbelkit.engine.anchored.scorer import scorer_for
from gumbelkit.engine.anchored.sums import AnchoredSums
from gumbelkit.engine.local.letters import Letters
from gumbelkit.engine.local.packed import packed
from gumbelkit.engine.local.planting import Paths
from gumbelkit.engine.local.query import Query

MODES = ["glocal", "overlap", "global"]
DNA = {"matrix": {"match": 2, "mismatch": -3}, "gaps": {"open": 3, "extend": 2}}


def gap_cost(pieces, letters):
    return min(opening + extension * letters for opening, extension in pieces) if letters else 0


def plain_score(query, subject, mode, score_of, pieces):
    """Each gap is tried at every length."""
    best = np.full((len(query) + 1, len(subject) + 1), -np.inf)
    best[:, 0] = [-gap_cost(pieces, i) * (mode != "overlap") for i in range(len(query) + 1)]
    best[0] = [-gap_cost(pieces, j) * (mode == "global") for j in range(len(subject) + 1)]
    for i, j in product(range(1, len(query) + 1), range(1, len(subject) + 1)):
        best[i, j] = max(
            best[i - 1, j - 1] + score_of(query[i - 1], subject[j - 1]),
            *(best[i - g, j] - gap_cost(pieces, g) for g in range(1, i + 1)),
            *(best[i, j - g] - gap_cost(pieces, g) for g in range(1, j + 1)),
        )
    return {"global": best[-1, -1], "glocal": best[-1].max(), "overlap": max(best[-1].max(), best[:, -1].max())}[mode]


def kernel_scores(scheme, query, subjects):
    letters = Letters(scheme)
    first, second = (packed([letters.encode(each.encode()) for each in side]) for side in ([query], subjects))
    return (scorer_for(letters.table).scores(first, second, np.arange(len(subjects)))[0] * letters.unit).tolist()


def score_of_columns(hit, score_of, pieces):
    total, run, kind = 0, 0, None
    for first, second in [*zip(hit.qseq, hit.sseq, strict=True), ("", "")]:
        now = "query" if first == "-" else "subject" if second == "-" else None
        if now != kind:
            total, run, kind = total - gap_cost(pieces, run), 0, now
        run += now is not None
        total += score_of(first, second) if first and now is None else 0
    return total


def match(first, second):
    return 2 if first == second else -3


@pytest.mark.parametrize("mode", MODES)
def test_scores_and_alignments_are_biopythons(mode):
    matrix, random = substitution_matrices.load("BLOSUM62"), np.random.default_rng(1)
    aligner = PairwiseAligner(substitution_matrix=matrix, open_gap_score=-12, extend_gap_score=-1)
    if mode != "global":
        aligner.end_deletion_score = 0
    if mode == "overlap":
        aligner.end_insertion_score = 0
    (query,) = drawn(random, AMINO_ACIDS, 1, 45)
    subjects = [drawn(random, AMINO_ACIDS, 1, length)[0] for length in random.integers(1, 90, 70)]
    subjects += [
        query[5:20] + query[24:],
        subjects[0] + query[:30],
        subjects[1] + query[:20] + "WW" + query[20:] + "KK",
    ]
    keys = {"matrix": "BLOSUM62", "gaps": {"open": 11, "extend": 1}, "mode": mode}
    hits = gumbelkit.align(query, subjects, keys, max_evalue=math.inf, null="scheme")
    assert len(hits) == len(subjects)
    for hit in hits:
        subject = subjects[hit.subject_index]
        assert hit.score == aligner.score(subject, query)
        assert score_of_columns(hit, lambda a, b: matrix[a][b], [(11, 1)]) == hit.score
        assert hit.qseq.replace("-", "") == query[max(hit.qstart - 1, 0) : hit.qend]
        assert hit.sseq.replace("-", "") == subject[max(hit.sstart - 1, 0) : hit.send]


@settings(max_examples=40)
@given(
    st.text("ACGT", min_size=1, max_size=12),
    st.lists(st.text("ACGT", min_size=1, max_size=16), min_size=1, max_size=3),
    st.sampled_from(MODES),
    st.sampled_from([[(3, 2)], [(0, 1)], [(2, 3), (8, 1)]]),
)
def test_scores_are_those_of_the_plain_recurrence(query, subjects, mode, pieces):
    scheme = gumbelkit.make_scheme(DNA["matrix"], gaps=[{"open": a, "extend": b} for a, b in pieces], mode=mode)
    assert kernel_scores(scheme, query, subjects) == [
        plain_score(query, each, mode, match, pieces) for each in subjects
    ]


def test_edit_distance_is_a_scheme():
    (hit,) = gumbelkit.align("GATTACAGATTACA", "GATACAGGTTACAT", {"like": "edlib"}, max_evalue=math.inf)
    assert (
        hit.score == plain_score("GATTACAGATTACA", "GATACAGGTTACAT", "global", lambda a, b: -(a != b), [(0, 1)]) == -3
    )


@pytest.mark.parametrize("mode", MODES)
def test_planting_does_not_depend_on_the_memory_past_its_table(mode):
    letters, drawn_with = Letters(gumbelkit.make_scheme(**DNA, mode=mode)), []
    planter = AnchoredPlanter(Query(letters.table, (letters.encode(b"GATCAG"),)), 0, letters.background(3), 0.3, 0.5)
    for beyond in (0.0, np.nan):
        planter._table = np.append(planter._table, beyond)[:-1].reshape(planter._table.shape)
        paths = Paths.over(np.zeros((200, 0), np.uint8), np.zeros((200, 3), np.uint8), 6)
        planter.plant(paths, np.random.default_rng(0))
        drawn_with.append(paths.subjects.tolist())
    assert drawn_with[0] == drawn_with[1]


@pytest.mark.parametrize("mode", MODES)
def test_the_mean_sum_is_the_mean_of_every_subjects_own(mode):
    letters, rates = Letters(gumbelkit.make_scheme(**DNA, mode=mode)), np.linspace(0.2, 1.2, LANES)
    shares = np.array([0.1, 0.2, 0.3, 0.4])
    sums, query = AnchoredSums(letters.table, shares, np.zeros(1, np.uint8)), letters.encode(b"GATC")
    subjects = np.array(list(product(range(4), repeat=5)), np.uint8)
    own = np.exp(sums.own(query[None], subjects, rates, 0.3))
    mean = sums.mean(packed([query]), np.array([[0, 5]]), np.tile(shares, (1, 2, 1)), rates, 0.3)[0]
    assert np.log(shares[subjects].prod(axis=1) @ own) == pytest.approx(mean, abs=2e-4)
    # No sum lies below its best term, and the best score is that of the scan.
    best = np.array(kernel_scores(letters.scheme, "GATC", ["".join("ACGT"[code] for code in row) for row in subjects]))
    assert (np.log(own) >= np.outer(best, rates) + 3 * math.log(0.3) - 1e-3).all()


@pytest.mark.parametrize(
    ("keys", "lengths"),
    [
        ({"like": "bowtie2", "matrix": {"match": 0, "mismatch": -4}}, (299, 700)),
        ({"like": "glsearch36", "matrix": "VT80"}, (153, 224)),
    ],
)
def test_a_sum_that_would_fade_to_nothing_keeps_its_value(keys, lengths):
    scheme, random = gumbelkit.make_scheme(**keys), np.random.default_rng(2)
    query, subject = (drawn(random, scheme.alphabet, 1, length)[0] for length in lengths)
    related, unrelated = gumbelkit.align(
        query, [subject[:30] + query + subject[lengths[0] + 30 :], subject], scheme, max_evalue=math.inf
    )
    assert (related.log10_pvalue < -50, -4 < unrelated.log10_pvalue <= 0) == (True, True)


def test_every_copy_is_found_on_both_strands_of_a_long_subject():
    random = np.random.default_rng(3)
    (query,), (genome,) = drawn(random, "ACGT", 1, 30), drawn(random, "ACGT", 1, 200_000)
    copies = {1000: query, 90_000: reverse_complement(query), 199_971: query[:10] + query[11:]}
    for start, letters in copies.items():
        genome = genome[:start] + letters + genome[start + len(letters) :]
    keys = DNA | {"mode": "glocal"}
    hits = gumbelkit.align(
        query[:5] + "N" + query[6:], genome, keys, hits_per_pair="all", max_evalue=1e-3, degenerate=True
    )
    found = sorted((min(hit.sstart, hit.send) - 1, hit.strand, hit.score) for hit in hits)
    assert found == [(1000, "plus", 60), (90_000, "minus", 60), (199_971, "plus", 53)]


def test_with_no_gaps_a_short_subject_has_no_alignment():
    keys = DNA | {"mode": "glocal", "gaps": "none"}
    hits = gumbelkit.align("ACGTTGCAAGGCT", ["ACGT", "TTACGTTGCAAGGCTTT"], keys, max_evalue=math.inf)
    assert [(hit.subject_index, hit.score) for hit in hits] == [(1, 26)]
