"""Significance on real sequences: every query against every subject, under nulls that respect their letters."""
