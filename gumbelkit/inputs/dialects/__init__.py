"""The formats that other programs write: matrices, frequencies, sequences and hits."""
