# Bias against depth. Draw it with: compare --plot FILE --picture convergence
scheme: ../blosum62-11-1.yaml
seed: 1
budget: {samples: 400000}
reference: {rel_error: 0.0002}
methods:
  - {trial: &trial {type: affine-hmm, temperature: 0.96, open_factor: 0.27}, name: ladder 1-2, stopping: {type: ladder, at: [1, 2]}}
  - {trial: *trial, name: ladder 2-3, stopping: {type: ladder, at: [2, 3]}}
  - {trial: *trial, name: ladder 3-4, stopping: {type: ladder, at: [3, 4]}}
  - {trial: *trial, name: ladder 4-5, stopping: {type: ladder, at: [4, 5]}}
  - {trial: *trial, name: ladder 5-6, stopping: {type: ladder, at: [5, 6]}}
  - {trial: *trial, name: S_nn 20, stopping: {type: fixed, at: 20}, estimator: corner-moment}
  - {trial: *trial, name: S_nn 40, stopping: {type: fixed, at: 40}, estimator: corner-moment}
  - {trial: *trial, name: S_nn 60, stopping: {type: fixed, at: 60}, estimator: corner-moment}
  - {trial: *trial, name: S_nn 80, stopping: {type: fixed, at: 80}, estimator: corner-moment}
  - {trial: *trial, name: S_nn 120, stopping: {type: fixed, at: 120}, estimator: corner-moment}
