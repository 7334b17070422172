"""The kernels of profiles, against every alignment in turn and against every subject."""

import math
from itertools import product

import numpy as np
import pytest
from helpers import assert_agree
from hypothesis import given, settings
from hypothesis import strategies as st
from naive_profiles import alignments, made_up_hmm, scores_by_end

from gumbelkit.compute.kernels.float_vectors import LANES
from gumbelkit.engine.profiles.kernel import COLUMNS
from gumbelkit.engine.profiles.model import DELETE_EXTEND, DELETE_FIRST, INSERT_EXTEND, INSERT_FIRST, model_of
from gumbelkit.engine.profiles.passages import PathTrial, first_passages
from gumbelkit.engine.profiles.planting import log_sums, plant
from gumbelkit.engine.profiles.scanner import MEMORY, MeanSums, Scanner, spans_of_rows
from gumbelkit.engine.profiles.screen import Screen
from gumbelkit.engine.profiles.traceback import GAP, best_path

CANCEL = np.zeros(1, np.uint8)
EVERY_SUBJECT = np.array(list(product(range(4), repeat=6)), np.uint8)


def drawn_subjects(random, profile, count):
    return random.choice(4, (count, 6), p=profile.frequencies).astype(np.uint8)


def assert_drawn_by(subjects, chances):
    """By Pearson's statistic, on the subjects that are expected often enough."""
    counts, expected = np.bincount(subjects @ 4 ** np.arange(5, -1, -1), minlength=4**6), chances * len(subjects)
    terms = ((counts - expected) ** 2 / expected)[expected > 5]
    assert chances.sum() == pytest.approx(1, abs=1e-4)
    assert_agree((terms.mean(), math.sqrt(2.2 / len(terms))), 1)


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.integers(1, 5), st.integers(1, 7), st.booleans())
def test_the_statistics_and_the_path_are_those_of_every_alignment(seed, positions, length, is_local):
    random = np.random.default_rng(seed)
    profile, subject = made_up_hmm(random, positions, is_local), random.integers(4, size=length).astype(np.uint8)
    model, by_end = model_of(profile, profile.scores), scores_by_end(profile, subject)
    sums = np.convolve([np.exp2(each).sum() for each in by_end], np.exp(-np.arange(length) / MEMORY))[:length]
    # The second span reads the same letters from a reversed copy.
    letters, spans = np.append(subject, subject[::-1]), np.array([[0, length, 1], [2 * length - 1, length, -1]])
    best, summed = Scanner.of_best(model, 0, CANCEL), Scanner.of_sum(model, math.log(2), 1, is_local, CANCEL)
    assert best.values(letters, spans).T == pytest.approx(np.tile(list(map(max, by_end)), (2, 1)), abs=1e-4)
    assert summed.peaks(letters, spans).values == pytest.approx(np.log2(sums.max()), abs=1e-3)
    path = best_path(model, subject)
    pairs = [(k, j) for k, j in zip(*path, strict=True) if GAP not in (k, j)]
    (score,) = (score for each, score in alignments(profile, length) if each == pairs)
    assert score + sum(profile.scores[k, subject[j]] for k, j in pairs) == pytest.approx(max(map(max, by_end)))


def test_a_sum_that_overflows_single_precision_is_found_again():
    profile = made_up_hmm(np.random.default_rng(1), 600)
    model, subject = model_of(profile, profile.scores), profile.scores.argmax(axis=1).astype(np.uint8)[None]
    best, summed = (
        scanner.peaks(subject.ravel(), spans_of_rows(subject)).values[0]
        for scanner in (Scanner.of_best(model, 0, CANCEL), Scanner.of_sum(model, math.log(2), 1, True, CANCEL))
    )
    assert 400 < best < summed < best + 80


@pytest.mark.parametrize("is_local", [True, False])
def test_the_mean_sum_and_planting_match_enumeration(is_local):
    random = np.random.default_rng(2)
    profile = made_up_hmm(random, 5, is_local)
    model, plain = model_of(profile, profile.scores).tilted(0.6, 0.5), profile.frequencies[EVERY_SUBJECT].prod(axis=1)
    sums, subjects = np.exp(log_sums(model, EVERY_SUBJECT, CANCEL)), drawn_subjects(random, profile, 100_000)
    shares = np.tile(profile.frequencies[:, None], (6 + COLUMNS, 1, LANES)).astype(np.float32)
    means = MeanSums([model], 4, is_local, CANCEL)(shares, np.array([0, 6]))
    assert [plant(model, profile.frequencies, subjects, random), *means[0]] == pytest.approx(
        [math.log(plain @ sums)] * 17, abs=1e-3
    )
    assert_drawn_by(subjects, plain * sums / (plain @ sums))


def test_a_trial_draws_subjects_as_its_ratio_says():
    random = np.random.default_rng(3)
    profile, columns = made_up_hmm(random, 5), random.dirichlet([3] * 6)
    model = model_of(profile, profile.scores).tilted(0.8, 1)
    trial = PathTrial(model, profile.frequencies, random.dirichlet([3] * 5), columns, CANCEL)
    plain, subjects = profile.frequencies[EVERY_SUBJECT].prod(axis=1), drawn_subjects(random, profile, 100_000)
    started = trial.started_bits(EVERY_SUBJECT.ravel(), spans_of_rows(EVERY_SUBJECT))
    ratios = np.exp2(started) + 1 - np.cumsum(columns)[:, None]
    assert ratios @ plain == pytest.approx(np.ones(6), abs=1e-4)
    trial.write(subjects, random)
    assert_drawn_by(subjects, plain * ratios[-1])


def test_first_passages_equal_their_twin():
    random = np.random.default_rng(5)
    profile, columns = made_up_hmm(random, 5), random.dirichlet([3] * 6)
    model, subjects = model_of(profile, profile.scores), drawn_subjects(random, profile, 70)
    trial = PathTrial(model.tilted(0.8, 1), profile.frequencies, random.dirichlet([3] * 5), columns, CANCEL)
    values, levels = random.normal(size=(6, 70)).astype(np.float32), np.array([0.0, 0.1, 1.0, 2.0, 9.0])
    started = np.exp2(trial.started_bits(subjects.ravel(), spans_of_rows(subjects)))
    ratios = 0.7 * started + 1 - 0.7 * np.cumsum(columns)[:, None]
    found = first_passages(values, levels, subjects, [(trial, 0.7)], columns)
    for sample, place in product(range(70), range(5)):
        length = next((j + 1 for j in range(6) if values[j, sample] >= levels[place]), 0)
        assert found.lengths[sample, place] == length
        assert found.weights[sample, place] == pytest.approx(1 / ratios[length - 1, sample] if length else 0, rel=1e-4)


def test_the_screen_equals_its_twin():
    random = np.random.default_rng(4)
    profile = made_up_hmm(random, 25, letters="ARNDCQEGHILKMFPSTWYV")
    model = model_of(profile, profile.scores)
    scores, steps = np.rint(3 * model.scores), np.rint(3 * model.steps).clip(-127, 0)
    opening, extension = (
        steps[:, [INSERT_FIRST, DELETE_FIRST]].max(axis=1),
        steps[:, [INSERT_EXTEND, DELETE_EXTEND]].max(axis=1),
    )

    def twin(subject):
        best, gaps = np.zeros((2, len(subject) + 1, len(profile) + 1))
        for j, k in product(range(len(subject)), range(len(profile))):
            paired, gap = best[j, k] + scores[k, subject[j]], max(gaps[j, k + 1], gaps[j + 1, k])
            best[j + 1, k + 1], gaps[j + 1, k + 1] = (
                max(paired, gap, 0),
                max(paired + opening[k], gap + extension[k], 0),
            )
        return best.max() / 3

    letters = random.integers(20, size=400).astype(np.uint8)
    spans = np.column_stack([random.integers(40, 360, 70), random.integers(1, 40, 70), random.choice([1, -1], 70)])
    expected = [twin(letters[first::way][:length]) for first, length, way in spans]
    assert Screen(model, CANCEL).bits(letters, spans) == pytest.approx(expected)
