# Table 1 of Park, Sheetlin and Spouge (2009): 200 replicates, of 20 ms each where the paper took a second.
scheme:
  - ../blosum80-10-1.yaml
  - ../blosum62-11-1.yaml
  - ../blosum45-14-2.yaml
  - ../pam30-9-1.yaml
  - ../pam70-10-1.yaml
seed: 1
budget: {seconds: 0.02}
replicates: 200
methods:
  - name: paper
    trial: {type: affine-hmm, temperature: 1.07}
    stopping: {type: ladder, at: [3, 4]}
    estimator: {type: moment-ratio}
