"""Slow, plain twins of the chain kernel. A row is a dictionary of cells, and a cell holds what leaves it."""

import numpy as np


class Path:
    """From its steps: (row letter or None, column letter or None, state)."""

    def __init__(self, scheme, hmm, steps):
        self.scheme, self.hmm = scheme, hmm
        self.rows, self.columns, self.exits, self.states = [], [], [], []
        for row, column, state in steps:
            if row is not None:
                self.rows.append(row)
                self.exits.append(len(self.columns) - 1)
                self.states.append(state)
            if column is not None:
                self.columns.append(column)
        emits = np.array([state.emits for state in hmm.states])
        self.pairs, self.deletes, self.inserts = emits == "pair", emits == "row", emits == "column"
        self.deletion, self.insertion = np.array(scheme.gaps.deletion), np.array(scheme.gaps.insertion)
        self.empty = (-np.inf, np.full(len(self.deletion), -np.inf), np.zeros(len(emits)))

    def ratios(self, a, b):
        scheme, places = self.scheme, {"pair": (a, b), "row": a, "column": b}
        target = {"pair": scheme.pair_frequencies, "row": scheme.row_frequencies, "column": scheme.column_frequencies}
        return [
            state.probabilities[places[state.emits]] / target[state.emits][places[state.emits]]
            for state in self.hmm.states
        ]

    def start(self, row):
        """Any row letter may follow."""
        return {self.exits[row]: (0.0, -self.deletion.sum(axis=1), ~self.inserts / np.sum(~self.inserts))}

    def next_row(self, above, row, columns):
        a, cells, inserting, left = self.rows[row], {}, np.full(len(self.insertion), -np.inf), self.empty[2]
        for j in columns:
            b, diagonal, up = self.columns[max(j, 0)], above.get(j - 1, self.empty), above.get(j, self.empty)
            best = max(diagonal[0] + self.scheme.scores[a, b], *up[1], *inserting)
            masses = (diagonal[2] * self.pairs + up[2] * self.deletes + left * self.inserts) * self.ratios(a, b)
            inserting = np.maximum(best - self.insertion[:, 0], inserting) - self.insertion[:, 1]
            left = masses @ self.hmm.transitions
            cells[j] = best, np.maximum(best - self.deletion[:, 0], up[1]) - self.deletion[:, 1], left
        return cells

    def own(self, cells, row):
        """S, Z and Z′ where the path leaves the row before this one."""
        best, _, masses = cells[self.exits[row]]
        return best, masses[~self.inserts].sum(), masses[self.pairs].sum()


def changes(path, width, slack, blocks):
    """For each block of four rows in a band: the changes in S and in log₂ Z at the own cell, and Z′/Z at its end."""
    exits, found = path.exits, []
    cells, low, last = path.start(0), exits[0] - (width - 4) // 2, np.zeros(2)
    for first in range(0, 4 * blocks, 4):
        move = (exits[first] + exits[first + 4]) // 2 - low - width // 2
        low += move if abs(move) > slack else 0
        cells = {j: cell for j, cell in cells.items() if low <= j <= low + width}
        for row in range(first, first + 4):
            cells = path.next_row(cells, row, range(low + 1, low + width + 1))
        if low < exits[first] and low + 4 <= exits[first + 4] <= low + width:
            best, mass, paired = path.own(cells, first + 4)
            now = np.array([best, np.log2(mass)])
            found.append([*(now - last), max(paired / mass, 2.0**-10)])
            low, last = low + 4, now
            cells = {j: cell for j, cell in cells.items() if j >= low}
        else:
            found.append([0, 0, 1])
            cells, low, last = path.start(first + 4), exits[first + 4] - (width - 4) // 2, np.zeros(2)
    return np.array(found)


def survey(path, rate, rows, lead_in, fresh_rows, fresh_state):
    """With no band, over the range `rows`: the sums of cells, rises and fresh windows, and the fresh starts."""
    exits = path.exits
    columns = range(-1, exits[rows.stop] + 1)
    cells, owns = path.start(0), [(0.0, 1.0, 1.0)]
    # Column j is at j + 2.
    maxima = np.full((rows.stop + 1, len(columns) + 1), -np.inf)
    maxima[0, 1:] = 0
    for row in range(rows.stop):
        cells = path.next_row(cells, row, columns)
        owns.append(path.own(cells, row + 1))
        maxima[row + 1, 1:] = np.maximum.accumulate(np.maximum(maxima[row, 1:], [cells[j][0] for j in columns]))

    def terms(score, weight):
        return weight * np.exp(rate * score) * (rate * score) ** np.arange(4)

    sums, anchor = np.zeros((4, 4)), 0
    for first in range(0, rows.stop, 4):
        level, _, paired = owns[anchor]
        for row in range(first + 1, first + 5):
            (diagonal, above), (left, here) = maxima[row - 1 : row + 1, exits[row] + 1 : exits[row] + 3]
            if first in rows:
                corners = ((1, here), (-1, above), (-1, left), (1, diagonal))
                sums[1] += sum(terms(most - level, sign * paired / owns[row][1]) for sign, most in corners)
            anchor = max(first + 4 - lead_in, 0) if here > max(above, left) else anchor
        if first in rows:
            sums[0] += terms(owns[first + 4][0] - level, paired / owns[first + 4][1])
    for first in rows[::fresh_rows]:
        if path.states[first] == fresh_state:
            cells = {exits[first]: (0.0, path.empty[1], np.arange(len(path.pairs)) == fresh_state)}
            for row in range(first, first + fresh_rows):
                cells = path.next_row(cells, row, range(exits[first], exits[first + fresh_rows] + 1))
            best, mass, _ = path.own(cells, first + fresh_rows)
            sums[2] += terms(best, 1 / mass)
            sums[3, 0] += 1
    return sums
