# The default scores of blastn.
matrix: {match: 2, mismatch: -3}
frequencies: uniform
gaps: {open: 5, extend: 2}
