"""Plain twins of the profile kernels. They follow an HMM's own transitions, with nothing folded."""

import numpy as np

from gumbelkit.core.profile import Profile


def made_up_hmm(random, positions, is_local=True, letters="ACGT"):
    usual = random.dirichlet([20] * len(letters))
    groups = [random.dirichlet(shape, positions + 1) for shape in ([20, 2, 2], [4, 3], [4, 3])]
    scores = np.log2(random.dirichlet([0.6] * len(letters), positions).clip(0.01) / usual)
    return Profile("made-up", letters, scores, usual, np.log2(np.hstack(groups)), is_local, is_hmm=True)


def alignments(profile, length):
    """Each as its pairs of a position and a place, and the score of all but its letters."""
    last, (mm, mi, md, im, ii, dm, dd) = len(profile) - 1, profile.transitions.T

    def deleting(after, before):
        """Over the positions between these two. Node k + 1 is position k."""
        return md[after + 1] + dd[after + 2 : before].sum()

    def extended(pairs, score):
        k, j = pairs[-1]
        yield pairs, score + (0 if profile.is_local or k == last else deleting(k, last + 1))
        for place in range(j + 1, length if k < last else 0):
            inserted = place - j - 1
            step = mi[k + 1] + (inserted - 1) * ii[k + 1] + im[k + 1] if inserted else mm[k + 1]
            yield from extended([*pairs, (k + 1, place)], score + step)
        for position in range(k + 2, last + 1 if j + 1 < length else 0):
            yield from extended([*pairs, (position, j + 1)], score + deleting(k, position) + dm[position])

    for k in range(last + 1):
        entry = profile.entry if profile.is_local else deleting(-1, k) + dm[k] if k else mm[0]
        for j in range(length):
            yield from extended([(k, j)], entry)


def scores_by_end(profile, subject):
    """For each place, the scores of all the alignments that end there."""
    found = [[] for _ in subject]
    for pairs, score in alignments(profile, len(subject)):
        found[pairs[-1][1]].append(score + sum(profile.scores[k, subject[j]] for k, j in pairs))
    return found
