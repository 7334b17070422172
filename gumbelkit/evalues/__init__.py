"""From a law to E-values: of a score, of a search, and of another aligner's hits."""
