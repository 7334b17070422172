"""E-values and p-values: by formula, by simulation and by brute force."""
