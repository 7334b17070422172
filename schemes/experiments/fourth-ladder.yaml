# P(stop) is the chance of a fourth ladder epoch, 0.047 in the paper, by importance sampling and by crude Monte Carlo.
scheme: ../blosum62-11-1.yaml
seed: 1
budget: {samples: 100000}
methods:
  - name: paper
    trial: {type: affine-hmm, temperature: 1.07}
    stopping: {type: ladder, at: [3, 4]}
    estimator: {type: moment-ratio}
  - name: crude
    trial: {type: target}
    stopping: {type: ladder, at: [3, 4]}
    estimator: {type: moment-ratio}
