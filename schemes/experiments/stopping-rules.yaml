# Which stopping rule? One trial and equal time. Squares use the estimator moment-ratio.
scheme: ../blosum62-11-1.yaml
seed: 1
budget: {seconds: 0.1}
replicates: 40
reference: {rel_error: 0.00005}
methods:
  - {trial: &trial {type: affine-hmm, temperature: 0.96, open_factor: 0.27}, name: "ladder 1, 2", stopping: {type: ladder, at: [1, 2]}}
  - {trial: *trial, name: "ladder 3, 4", stopping: {type: ladder, at: [3, 4]}}
  - {trial: *trial, name: "ladder 3, 9", stopping: {type: ladder, at: [3, 9]}}
  - {trial: *trial, name: "fixed 10, 20", stopping: {type: fixed, at: [10, 20]}}
  - {trial: *trial, name: "fixed 20, 60", stopping: {type: fixed, at: [20, 60]}}
  - {trial: *trial, name: "fixed 50, 120", stopping: {type: fixed, at: [50, 120]}}
  - {trial: *trial, name: "first passage 4, 8", stopping: {type: first-passage, at: [4, 8]}}
  - {trial: *trial, name: "first passage 10, 30", stopping: {type: first-passage, at: [10, 30]}}
  - {trial: *trial, name: "chain 8, 16", stopping: {type: fixed, at: [8, 16]}, estimator: chain}
  - {trial: *trial, name: "chain 40, 56", stopping: {type: fixed, at: [40, 56]}, estimator: chain}
