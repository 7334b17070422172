# Bias against depth. Draw it with: compare --plot FILE --picture convergence
scheme: ../blosum80-10-1.yaml
seed: 1
budget: {seconds: 2}
reference: {rel_error: 0.00005}
methods:
  - name: ladder 1-2
    trial: &tuned {type: affine-hmm, temperature: 0.95, open_factor: 0.4}
    stopping: {type: ladder, at: [1, 2]}
  - {name: ladder 2-3, trial: *tuned, stopping: {type: ladder, at: [2, 3]}}
  - {name: ladder 3-4, trial: *tuned, stopping: {type: ladder, at: [3, 4]}}
  - {name: ladder 4-5, trial: *tuned, stopping: {type: ladder, at: [4, 5]}}
  - name: S_nn 100
    trial: &resampled {<<: *tuned, resample: 0.3}
    stopping: {type: fixed, at: 100}
    estimator: corner-moment
  - {name: S_nn 200, trial: *resampled, stopping: {type: fixed, at: 200}, estimator: corner-moment}
  - {name: S_nn 400, trial: *resampled, stopping: {type: fixed, at: 400}, estimator: corner-moment}
  - {name: S_nn 800, trial: *resampled, stopping: {type: fixed, at: 800}, estimator: corner-moment}
