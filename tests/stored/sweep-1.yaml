scheme: {matrix: {match: 2, mismatch: -3}, gaps: {open: 5, extend: 2}}
seed: 1
budget: {samples: 2000}
vary: {gaps.extend: [2, 0]}
