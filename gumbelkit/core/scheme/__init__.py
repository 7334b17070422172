"""Scoring schemes: a matrix, letter frequencies and gap costs, and what follows from them exactly."""
