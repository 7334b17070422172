"""From files and Python values to schemes, sequences and hits."""
