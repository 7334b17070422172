"""Profiles and motifs as queries. Each has a law of its own, for random letters."""
