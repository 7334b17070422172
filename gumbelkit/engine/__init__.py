"""Aligns: weighted samples of global alignments, in squares and in chains, and all local alignment."""
