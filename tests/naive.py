"""Slow, plain twins of the kernels."""

from functools import cache
from itertools import product

import numpy as np

STEPS = {"pair": (1, 1), "row": (1, 0), "column": (0, 1)}


def gap_cost(pieces, length):
    return min((piece.open + length * piece.extend for piece in pieces), default=np.inf)


def alignment_scores(scheme, rows, columns, floor=-np.inf):
    """Every cell's best score, trying every gap length. Global, or local with floor=0."""
    deletion, insertion = (scheme.gaps.deletion, scheme.gaps.insertion) if scheme.gaps else ((), ())
    best = np.zeros((len(rows) + 1, len(columns) + 1))
    for i, j in list(np.ndindex(best.shape))[1:]:
        options = [floor]
        options += [best[i - g, j] - gap_cost(deletion, g) for g in range(1, i + 1)]
        options += [best[i, j - g] - gap_cost(insertion, g) for g in range(1, j + 1)]
        if i and j:
            options.append(best[i - 1, j - 1] + scheme.scores[rows[i - 1], columns[j - 1]])
        best[i, j] = max(options)
    return best


def edge(scores, n):
    return np.concatenate([scores[n, : n + 1], scores[:n, n]])


def emission(state, rows, columns, i, j):
    """The chance of the letters at (i, j), summed over those that lie past the given ones."""
    row, column = (letters[at] if at < len(letters) else slice(None) for letters, at in ((rows, i), (columns, j)))
    return np.sum(state.probabilities[{"pair": (row, column), "row": row, "column": column}[state.emits]])


def trial_probability(hmm, rows, columns, remember=False):
    """Q(rows, columns), by following every hidden path until it has emitted both sequences.

    If gap states can repeat there is no end of paths: then `remember` shares their tails, up to length 80.
    """

    def onward(i, j, previous):
        if min(i, j) >= len(rows):
            return 1.0
        chances = hmm.initial if previous is None else hmm.transitions[previous]
        return sum(
            chances[index]
            * emission(state, rows, columns, i, j)
            * follow(i + STEPS[state.emits][0], j + STEPS[state.emits][1], index)
            for index, state in enumerate(hmm.states)
            if chances[index] and max(i, j) < 80
        )

    follow = cache(onward) if remember else onward
    return follow(0, 0, None)


def log_weight(scheme, hmm, rows, columns):
    """ln P/Q of a long pair, by the forward recursion in logarithms, one anti-diagonal at a time."""
    n, size = len(rows), len(scheme.alphabet)
    padded = [np.pad(letters, (0, 20 * n), constant_values=size) for letters in (rows, columns)]
    with np.errstate(divide="ignore"):
        moves, initial, tables = np.log(hmm.transitions), np.log(hmm.initial), []
        for state in hmm.states:
            table = state.probabilities
            for axis in range(table.ndim):  # The letter after the last stands for "any".
                table = np.append(table, table.sum(axis=axis, keepdims=True), axis=axis)
            tables.append(np.log(table))
    # entering[d % 3][state, i] is the mass about to enter a state from the cell (i, d − i).
    entering, done = np.full((3, len(tables), 3 * n), -np.inf), -np.inf
    entering[0, :, 0], i = initial, np.arange(3 * n)
    for d in range(1, 20 * n):
        arrived = np.full(entering.shape[1:], -np.inf)
        row, column = padded[0][i - 1], padded[1][d - i - 1]
        for index, state in enumerate(hmm.states):
            down, across = STEPS[state.emits]
            emitted = tables[index][{"pair": (row, column), "row": row, "column": column}[state.emits]]
            arrived[index, down:] = entering[(d - down - across) % 3, index, : 3 * n - down] + emitted[down:]
        complete = np.minimum(i, d - i) >= n
        done = np.logaddexp(done, np.logaddexp.reduce(arrived[:, complete], axis=None, initial=-np.inf))
        arrived[:, complete] = -np.inf
        entering[d % 3] = np.logaddexp.reduce(arrived[:, None] + moves[:, :, None], axis=0)
        if entering.max() < done - 20:
            break
    return np.log(scheme.row_frequencies[rows]).sum() + np.log(scheme.column_frequencies[columns]).sum() - done


def target_probability(scheme, rows, columns):
    return scheme.row_frequencies[rows].prod() * scheme.column_frequencies[columns].prod()


def island_peaks(scheme, rows, columns):
    """The peak of each island, by its first cell. Ties between paths must not occur."""
    best = alignment_scores(scheme, rows, columns, floor=0)
    anchors, peaks = {}, {}
    for i, j in zip(*np.nonzero(best), strict=True):
        sources = {(i - g, j): gap_cost(scheme.gaps.deletion, g) for g in range(1, i + 1)}
        sources |= {(i, j - g): gap_cost(scheme.gaps.insertion, g) for g in range(1, j + 1)}
        sources[i - 1, j - 1] = -scheme.scores[rows[i - 1], columns[j - 1]]
        source = max(sources, key=lambda cell: best[cell] - sources[cell])
        anchor = anchors[i, j] = anchors.get(source, (i - 1, j - 1))
        peaks[anchor] = max(peaks.get(anchor, 0), best[i, j])
    return peaks


def spitzer_k(ungapped, terms=400):
    """Karlin and Altschul's series for K, for whole scores of span 1."""
    low, rate = int(ungapped.scores.min()), ungapped.lambda_
    step = np.bincount((ungapped.scores - low).astype(int), ungapped.probabilities)
    walk, series = np.ones(1), 0.0
    for k in range(1, terms):
        walk = np.convolve(walk, step)
        series += walk @ np.exp(rate * np.minimum(k * low + np.arange(len(walk)), 0)) / k
    return rate * np.exp(-2 * series) / (ungapped.H * -np.expm1(-rate))


def translated_scores(scheme, rows, dna, local=True):
    """Cell (i, j) pairs residue i with the codon that ends at nucleotide j. Global alignments start at (1, 3)."""
    deletion, insertion = (scheme.gaps.deletion, scheme.gaps.insertion) if scheme.gaps else ((), ())
    meanings = scheme.translation.letters(scheme.alphabet)
    paired, before = np.full((2, len(rows) + 1, len(dna) + 1), -np.inf)
    for i, j in product(range(1, len(rows) + 1), range(3, len(dna) + 1)):
        options = [0 if local else -np.inf, paired[i - 1, j - 3], paired[i - 1, j - 2] - scheme.frameshift]
        options += [paired[i - 1, j - 4] - scheme.frameshift] * (j > 3)
        options += [before[i - g, j] - gap_cost(deletion, g) for g in range(1, i)]
        options += [before[i, j - 3 * g] - gap_cost(insertion, g) for g in range(1, j // 3)]
        before[i, j] = max(options)
        score = scheme.scores[rows[i - 1], meanings[16 * dna[j - 3] + 4 * dna[j - 2] + dna[j - 1]]]
        paired[i, j] = score + (before[i, j] if local or (i, j) != (1, 3) else 0)
    return paired


def translated_trial_probability(scheme, hmm, rows, dna):
    """Q(rows, dna), by following every hidden path, codon and frameshift until both sequences are emitted."""
    bases, meanings = scheme.translation.frequencies, scheme.translation.letters(scheme.alphabet)
    within = scheme.translation.codon_frequencies / np.maximum(scheme.column_frequencies[meanings], 1e-300)
    chance = hmm.frameshift_chance(scheme)
    skip, reread = min(chance, 0.2), np.minimum(chance / bases, 0.5)
    codons = np.array(list(product(range(4), repeat=3)))

    def fits(first):
        """Which codons could start at `first`."""
        seen = dna[first : first + 3]
        return (codons[:, : len(seen)] == seen).all(axis=1)

    def moves(state, i, j):
        if state.emits == "row":
            return [(state.probabilities[rows[i]] if i < len(rows) else 1.0, 1, 0)]
        if state.emits == "column":
            return [((state.probabilities[meanings] * within) @ fits(j), 0, 3)]
        drawn = (state.probabilities[rows[i]] if i < len(rows) else state.probabilities.sum(axis=0))[meanings] * within
        if j >= len(dna):
            return [(drawn.sum(), 1, 3)]
        shared = reread[dna[j - 1]] * (codons[:, 0] == dna[j - 1]) if j else np.zeros(64)
        again = [((drawn * shared) @ fits(j - 1), 1, 2)] if j else []
        return [
            ((drawn * (1 - skip - shared)) @ fits(j), 1, 3),
            (skip * bases[dna[j]] * (drawn @ fits(j + 1)), 1, 4),
            *again,
        ]

    @cache
    def onward(i, j, previous):
        if i >= len(rows) and j >= len(dna):
            return 1.0
        chances = hmm.initial if previous is None else hmm.transitions[previous]
        return sum(
            chances[index] * emitted * onward(i + down, j + across, index)
            for index, state in enumerate(hmm.states)
            if chances[index] and i < 50 and j < 150
            for emitted, down, across in moves(state, i, j)
        )

    return onward(0, 0, None)


def repeat_masses(letters, odds, frequencies, levels, periods, decay):
    """The forward and backward recursions of tantan's model, with whole matrices. State 0 is plain.

    Returns the masses as (position, state) without each position's own letter, and that letter's odds.
    """
    decays = decay ** np.arange(periods) / (decay ** np.arange(periods)).sum()
    entering = np.concatenate([level.entering * decays for level in levels])
    leaving = np.repeat([level.leaving for level in levels], periods)
    moves = np.diag(np.r_[1 - entering.sum(), 1 - leaving])
    moves[0, 1:], moves[1:, 0] = entering, leaving
    emitted = np.ones((len(letters), len(moves)))
    for at, (state, (level, period)) in product(range(len(letters)), enumerate(product(levels, range(1, periods + 1)))):
        letter, earlier = letters[at], letters[at - min(period, at)]
        copy = 1 / frequencies[letter] if letter == earlier < len(frequencies) else 0
        emitted[at, 1 + state] = (period <= at) * (level.copying * copy + (1 - level.copying) * odds[letter, earlier])
    forward, backward = [moves[0]], [moves[:, 0]]
    for at in range(len(letters) - 1):
        forward.append((forward[-1] * emitted[at]) @ moves)
        backward.append(moves @ (emitted[-1 - at] * backward[-1]))
    masses = np.array(forward) * np.array(backward[::-1])
    return masses / masses[:, :1], emitted


def window_shares(letters, frequencies, reach, pseudocount):
    counts = np.tile(pseudocount * np.asarray(frequencies, float), (len(letters), 1))
    for j, (at, letter) in product(range(len(letters)), enumerate(letters[::-1])):
        if letter < len(frequencies):
            counts[j, letter] += max(1 - abs(at - j) / reach, 0)
    return counts / counts.sum(axis=1, keepdims=True)


def log_sum_of_alignments(scheme, log_factors, rate, discount, start=None):
    """ln Σ exp(rate·score) over local alignments, from each pair's ln exp(rate·score) as (row, column).

    With a `start`, only those count whose first pair it is.
    """
    stride, paired = scheme.stride, np.full(log_factors.shape, -np.inf)
    sides = (scheme.gaps.deletion, scheme.gaps.insertion) if scheme.gaps else ((), ())
    for i, j in np.ndindex(paired.shape):
        ways = [(i - 1, j - stride, 0.0)]
        ways += [(i - 1, j - stride + slip, np.log(discount) - rate * scheme.frameshift) for slip in (-1, 1)]
        for side, pieces in enumerate(sides):
            for length, (opening, extension) in product(range(1, max(i, j)), pieces):
                cell = (i - 1, j - stride * (1 + length)) if side else (i - 1 - length, j - stride)
                ways.append((*cell, np.log(discount) - rate * (opening + length * extension)))
        terms = [paired[row, column] + log for row, column, log in ways if min(row, column) >= 0]
        paired[i, j] = log_factors[i, j] + np.logaddexp.reduce([0.0 if start in (None, (i, j)) else -np.inf, *terms])
    return np.logaddexp.reduce(paired.ravel())
