"""edlib. A score is minus the edit distance. Its default method NW is the mode global, and HW is glocal."""

from gumbelkit.core.aligners.tool import Defaults, Tool, dna

_PROTEIN = Defaults({"match": 0, "mismatch": -1, "alphabet": "protein"}, ((0, 1),), unknown=-1, frequencies="robinson")

TOOLS = (Tool("edlib", {"nucleotide": dna(0, -1, (0, 1), unknown=-1), "protein": _PROTEIN}, mode="global", strands=1),)
