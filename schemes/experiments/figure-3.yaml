# The paper's Figure 3: relative error against time. Draw it with --plot.
scheme:
  - ../blosum80-10-1.yaml
  - ../blosum62-11-1.yaml
  - ../blosum45-14-2.yaml
  - ../pam30-9-1.yaml
  - ../pam70-10-1.yaml
seed: 1
budget: [{seconds: 0.01}, {seconds: 0.03}, {seconds: 0.1}]
replicates: 40
methods:
  - name: paper
    trial: {type: affine-hmm, temperature: 1.07}
    stopping: {type: ladder, at: [3, 4]}
    estimator: {type: moment-ratio}
