# A table for one matrix. The cheapest gaps are in the linear phase.
scheme: ../blosum62-11-1.yaml
seed: 1
budget: {rel_error: 0.01}
vary:
  gaps.open: [2, 4, 6, 9, 10, 11, 12, 14]
  gaps.extend: [1, 2, 3]
