# An AT-rich genome, with deletions cheaper to extend than insertions.
matrix: {match: 2, mismatch: -3}
frequencies: {A: 0.35, C: 0.15, G: 0.15, T: 0.35}
gaps:
  deletion: {open: 6, extend: 1}
  insertion: {open: 5, extend: 2}
