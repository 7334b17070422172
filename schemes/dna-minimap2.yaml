# The default scores of minimap2, with two-piece gap costs.
matrix: {match: 2, mismatch: -4}
frequencies: uniform
gaps:
  - {open: 4, extend: 2}
  - {open: 24, extend: 1}
