"""Profiles and motifs in the formats of HMMER, PSI-BLAST, MEME, JASPAR, TRANSFAC and HOMER, and alignments."""
