# The scores of the paper's Figure 1. The scheme is linear, so it serves only to draw that square.
matrix: {match: 5, mismatch: -4}
gaps: {open: 3, extend: 2}
