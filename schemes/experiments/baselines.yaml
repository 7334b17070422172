# The paper's method beside the earlier ones that it names, on equal time.
scheme: ../blosum62-11-1.yaml
seed: 1
budget: {seconds: 0.4}
replicates: 10
methods:
  - {name: paper, trial: affine-hmm, stopping: {type: ladder, at: [3, 4]}, estimator: moment-ratio}
  - {name: Gumbel fit, trial: target, stopping: {type: fixed, at: 400}, estimator: gumbel-fit}
  - {name: islands, trial: target, stopping: {type: fixed, at: 400}, estimator: island}
  - {name: Bundschuh, trial: affine-hmm, stopping: {type: fixed, at: 60}, estimator: corner-moment}
  - {name: tail slope, trial: affine-hmm, stopping: {type: first-passage, at: [10, 15, 20, 25]}, estimator: tail-slope}
  - {name: Storey-Siegmund, estimator: storey-siegmund}
