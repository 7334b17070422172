"""Alignment of profiles, whose scores and gap costs differ by position. A gap opens only after a pair."""
