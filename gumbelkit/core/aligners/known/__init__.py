"""One file for each package of aligners. Each has a tuple `TOOLS`, and `catalogue` finds it here."""
