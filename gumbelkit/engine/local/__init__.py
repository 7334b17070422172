"""Local alignment of given sequences: their letters, scores by vector kernels, and the alignments themselves."""
