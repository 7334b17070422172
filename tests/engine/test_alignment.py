from collections import namedtuple

import naive
import numpy as np
import pytest
from Bio.Align import PairwiseAligner, substitution_matrices
from helpers import protein
from hypothesis import given
from hypothesis import strategies as st

import gumbelkit
from gumbelkit.compute.kernels.draws import stream_key
from gumbelkit.engine.local import from_ends, traceback
from gumbelkit.engine.local.background import Background
from gumbelkit.engine.local.best_first import Enough, best_first
from gumbelkit.engine.local.islands import LocalSampler
from gumbelkit.engine.local.letters import Letters
from gumbelkit.engine.local.packed import packed
from gumbelkit.engine.local.scorer import NO_PATHS, Scorer
from gumbelkit.engine.local.shuffles import Shuffling
from gumbelkit.engine.local.traceback import DELETION, INSERTION, PAIR, REREAD, SKIP, Tracer

KEY = stream_key(1)
SCORES = [[3.013, -2.171, -4.339], [-3.457, 2.629, -1.793], [-5.911, -2.087, 4.243]]
SIDES = {"deletion": {"open": 1.303, "extend": 1.117}, "insertion": {"open": 0.571, "extend": 1.889}}
PIECES = [{"open": 1, "extend": 3}, {"open": 5, "extend": 1}]
SCHEMES = [
    gumbelkit.make_scheme(SCORES, "uniform", SIDES, alphabet="XYZ"),
    gumbelkit.make_scheme(np.rint(SCORES), "uniform", PIECES, alphabet="XYZ"),
    gumbelkit.make_scheme(np.rint(SCORES), "uniform", "none", alphabet="XYZ"),
]
TRANSLATED = [
    gumbelkit.make_scheme(
        "BLOSUM62", gaps={"deletion": PIECES[0], "insertion": {"open": 2, "extend": 1}}, translated=each
    )
    for each in ({"frameshift": 2}, {"frameshift": "none", "genetic_code": 2})
]


def scores_of(scheme, query, subjects, query_is_column=False):
    letters = Letters(scheme)
    sequences = [np.array(each, np.uint8) for each in (query, *subjects)]
    found = Scorer(letters.row_table.transposed() if query_is_column else letters.row_table).scores(
        packed(sequences[:1]), packed(sequences[1:]), np.arange(len(subjects))
    )
    return found[0] * letters.unit


Alignment = namedtuple("Alignment", "score row_start row_end column_start column_end steps")


def one_of(found, place):
    return Alignment(*(values[place] for values in found[:5]), found.steps.sequence(place))


def traced(scheme, rows, columns):
    tracer = Tracer(Letters(scheme), np.zeros(1, np.uint8))
    return one_of(tracer.align(np.array(rows, np.uint8), np.array(columns, np.uint8)), 0)


def rescored(scheme, alignment, rows, columns):
    """The score of the steps, and where they end."""
    i, j, score, runs = alignment.row_start, alignment.column_start, 0.0, []
    for step in alignment.steps:
        score += scheme.scores[rows[i], columns[j]] if step == PAIR else -scheme.frameshift if step > INSERTION else 0
        i += step in (PAIR, DELETION)
        j += {PAIR: scheme.stride, INSERTION: scheme.stride, DELETION: 0, REREAD: -1, SKIP: 1}[step]
        runs = [*runs[:-1], (step, runs[-1][1] + 1)] if runs and runs[-1][0] == step else [*runs, (step, 1)]
    for step, length in (run for run in runs if run[0] in (DELETION, INSERTION)):
        score -= naive.gap_cost(scheme.gaps.deletion if step == DELETION else scheme.gaps.insertion, length)
    return score, i, j


@given(st.integers(0, 2**32), st.sampled_from(SCHEMES))
def test_every_kernel_equals_the_plain_twin(seed, scheme):
    random = np.random.default_rng(seed)
    rows, columns = random.integers(3, size=8), random.integers(3, size=13)
    cells = naive.alignment_scores(scheme, rows, columns, floor=0)
    assert scores_of(scheme, rows, [columns[:2], columns])[1] == pytest.approx(cells.max())
    assert scores_of(scheme, columns, [rows], query_is_column=True)[0] == pytest.approx(cells.max())
    alignment = traced(scheme, rows, columns)
    assert (alignment.score, alignment.row_end, alignment.column_end) == pytest.approx(
        rescored(scheme, alignment, rows, columns)
    )
    assert alignment.score == pytest.approx(cells.max())
    each = Scorer(Letters(scheme).row_table).each(rows[None].astype(np.uint8), columns[None].astype(np.uint8))
    assert each[0] * Letters(scheme).unit == pytest.approx(cells.max())


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("on_paths", [False, True])
def test_first_cells_equal_their_twin(scheme, on_paths):
    random, letters = np.random.default_rng(0), Letters(scheme)
    queries, subjects = (random.integers(3, size=(70, length), dtype=np.uint8) for length in (6, 11))
    paths = random.integers(-1, 6, (70, 11), np.int32) if on_paths else NO_PATHS
    level, expected = round(9 / letters.unit), []
    for pair in range(70):
        cells = naive.alignment_scores(scheme, queries[pair], subjects[pair], floor=0)[1:, 1:]
        reached = np.argwhere(np.rint(cells.T / letters.unit) >= level).tolist()
        expected.append(next((cell for cell in reached if not on_paths or paths[pair, cell[0]] == cell[1]), [-1, -1]))
    assert Scorer(letters.row_table).first_cells(queries, subjects, level, paths, np.full(70, 11)).tolist() == expected
    assert 0 < expected.count([-1, -1]) < 70


@given(st.integers(0, 2**32), st.sampled_from(TRANSLATED))
def test_every_translated_kernel_equals_the_plain_twin(seed, scheme):
    random = np.random.default_rng(seed)
    dna = random.integers(4, size=22)
    codons = Letters(scheme).translate(dna)
    rows = np.minimum(codons[np.sort(random.integers(20, size=6))], 19)
    cells = naive.translated_scores(scheme, rows, dna)
    assert scores_of(scheme, codons, [rows], query_is_column=True)[0] == max(cells.max(), 0)
    alignment = traced(scheme, rows, codons)
    assert (alignment.score, alignment.row_end, alignment.column_end) == rescored(scheme, alignment, rows, codons)
    assert alignment.score == max(cells.max(), 0)
    assert Scorer(Letters(scheme).table).each(codons[None], rows[None])[0] == alignment.score


@given(st.data(), st.sampled_from([1, 1, 0.5, 40, 30_000]), st.integers(2, 24))
def test_scores_equal_biopythons_on_random_schemes_and_pairs(data, scale, size):
    random, alphabet = np.random.default_rng(data.draw(st.integers(0, 2**32))), "ABCDEFGHIJKLMNOPQRSTUVWY"[:size]
    scores = scale * (random.integers(-9, 3, (size, size)) + np.diag(random.integers(5, 14, size)))
    aligner = PairwiseAligner(mode="local", substitution_matrix=substitution_matrices.Array(alphabet, 2, 1.0 * scores))
    for side in ("deletion", "insertion"):
        extension = scale * data.draw(st.integers(1, 4))
        setattr(aligner, f"open_{side}_score", -extension - scale * data.draw(st.integers(0, 12)))
        setattr(aligner, f"extend_{side}_score", -extension)
    query = random.integers(size, size=data.draw(st.integers(1, 150)))
    subjects = [np.delete(query, random.integers(len(query), size=cuts)) for cuts in (0, 5)]
    subjects = [each for each in (*subjects, *(random.integers(size, size=n) for n in (1, 40, 99))) if len(each)]
    spelt = ["".join(alphabet[letter] for letter in each) for each in (query, *subjects)]
    scheme = gumbelkit.make_scheme(scores, "uniform", gumbelkit.make_scheme(aligner, "uniform").gaps, alphabet=alphabet)
    expected = [aligner.score(spelt[0], subject) for subject in spelt[1:]]
    assert scores_of(scheme, query, subjects).tolist() == expected
    sequences = packed([query.astype(np.uint8)]), packed([each.astype(np.uint8) for each in subjects])
    scorer = Scorer(Letters(scheme).row_table)
    assert (scorer.bounds(*sequences, np.arange(len(subjects)))[0] * scorer.unit >= expected).all()
    assert [traced(scheme, query, subject).score for subject in subjects] == expected


def test_scores_widen_past_8_and_16_bits():
    lengths = [23, 24, 5957, 5959, 6100]
    found = scores_of(protein("BLOSUM62", 11, 1), [17] * 6100, [[17] * length for length in lengths])
    assert found.tolist() == [11 * length for length in lengths]


def test_an_alignment_is_the_same_when_traced_in_blocks(monkeypatch):
    random = np.random.default_rng(1)
    rows = random.integers(3, size=400)
    columns = np.delete(rows, [*range(100, 130), 250])
    whole = traced(SCHEMES[1], rows, columns)
    monkeypatch.setattr(traceback, "MOVES_IN_ONE_BLOCK", 1)
    assert traced(SCHEMES[1], rows, columns).steps.tolist() == whole.steps.tolist()
    assert rescored(SCHEMES[1], whole, rows, columns)[0] == whole.score


def test_shuffles_are_uniform_and_leave_masked_letters_in_place():
    letters, query = Letters(SCHEMES[2]), np.array([0, 1, 2], np.uint8)
    scorer = Scorer(letters.row_table)
    for places, share in (([0, 1, 2], 1 / 6), ([0, 2], 1 / 2)):
        scores = scorer.shuffled(packed([query]), Shuffling(query, np.array(places), 3, KEY), 0, 6000)
        assert (scores == 10).mean() == pytest.approx(share, abs=4 * (share / 6000) ** 0.5)


def test_islands_equal_their_twin():
    sampler, random, compared = LocalSampler(SCHEMES[0], 3, 1.0), np.random.default_rng(0), 0
    for rows, columns in random.integers(3, size=(30, 2, 8), dtype=np.uint8):
        twin = naive.island_peaks(SCHEMES[0], rows, columns)
        inner = [peak for anchor, peak in twin.items() if max(anchor) < 6]
        best, *found = sampler.islands(rows, columns, 0.5)
        assert best == pytest.approx(max(twin.values()))
        compared += found == pytest.approx([len(inner), sum(inner)])
    # Paths that tie may belong to either island, and the two programs may choose differently.
    assert compared >= 27


@pytest.mark.parametrize("room", [2**22, 500])
@pytest.mark.parametrize("scheme", [*SCHEMES, *TRANSLATED])
def test_tracing_from_the_end_equals_tracing_the_whole(monkeypatch, scheme, room):
    monkeypatch.setattr(from_ends, "MOVES_IN_ONE_BLOCK", room)
    random, letters = np.random.default_rng(0), Letters(scheme)
    columns = [random.integers(4 if scheme.translation else 3, size=size, dtype=np.uint8) for size in (3, 90, 400)]
    columns = [letters.translate(each) for each in columns] if scheme.translation else columns
    copy = np.delete(columns[2][:: scheme.stride], [*range(60, 95), 120])
    rows = [copy, copy[::-1][:50], copy[5:6]]
    pairs = np.array([(row, column) for row in range(3) for column in range(3)])
    sides, scorer = (packed(rows), packed(columns)), Scorer(letters.row_table.transposed())
    whole = scorer.pair_scores(*sides[::-1], *pairs.T[::-1])
    ends = scorer.ends(*sides[::-1], *pairs.T[::-1], whole)
    found = from_ends.EndTracer(letters, scorer.cancel).align(*sides, pairs, ends, whole * letters.unit)
    for place, (row, column) in enumerate(pairs):
        expected = traced(scheme, rows[row], columns[column])
        own = one_of(found, place)
        assert (own.score, own.row_end, own.column_end) == (expected.score, expected.row_end, expected.column_end)
        assert rescored(scheme, own, rows[row], columns[column]) == pytest.approx(own[::2][:3])


@pytest.mark.parametrize("scheme", [*SCHEMES, *TRANSLATED])
def test_small_windows_give_the_same_alignments_together_as_one_by_one(scheme):
    random, letters = np.random.default_rng(0), Letters(scheme)
    columns = random.integers(4 if scheme.translation else 3, size=200, dtype=np.uint8)
    columns = letters.translate(columns) if scheme.translation else columns
    rows = random.integers(len(scheme.alphabet), size=20, dtype=np.uint8)
    windows = np.array([(0, 20, left, left + 45) for left in (0, 50, 100, 150)])
    tracer, enough = from_ends.EndTracer(letters, np.zeros(1, np.uint8)), Enough(3, 1, lambda _: False)

    def listed(some):
        return sorted(zip(*best_first(tracer, rows, columns, some, enough)[:5], strict=True))

    together = listed(windows)
    assert len(together) == 12
    assert together == sorted(each for window in windows for each in listed(window[None]))


def test_a_background_draws_each_position_from_its_own_shares():
    shares, count = np.array([[0.5, 0.5, 0], [0.1, 0.2, 0.7], [0, 0, 1]]), 20_000
    background = Background(shares, 3, np.uint8)
    letters = background.draw(KEY, 0, count)
    seen = (letters[..., None] == np.arange(3)).mean(axis=0)
    assert (abs(seen - shares) <= 4 * np.sqrt(shares * (1 - shares) / count)).all()
    assert background.draw(KEY, 500, 10).tolist() == letters[500:510].tolist()
