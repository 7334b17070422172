"""Glocal, overlap and global alignment, which are *anchored* to ends of the sequences.

They have the recurrences of local alignment, with no start and no stop inside the table. An alignment enters at its
first row or column and leaves at its last, and `ScoreTable.end_costs` says what the letters outside cost.
"""
