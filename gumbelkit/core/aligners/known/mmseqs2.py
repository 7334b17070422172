"""MMseqs2. Its output states nothing of the search."""

from gumbelkit.core.aligners.tool import BLOSUM62, Tool, dna

# The background of BLOSUM62, as MMseqs2's own matrix file gives it.
_BACKGROUND = {
    "A": 0.07422, "C": 0.02469, "D": 0.05363, "E": 0.05431, "F": 0.04742, "G": 0.07415, "H": 0.02621,
    "I": 0.06792, "K": 0.05815, "L": 0.09891, "M": 0.02499, "N": 0.04465, "P": 0.03854, "Q": 0.03426,
    "R": 0.05161, "S": 0.05723, "T": 0.05089, "V": 0.07292, "W": 0.01303, "Y": 0.03228,
}  # fmt: skip
_PROTEIN = BLOSUM62._replace(first_included=True, frequencies=_BACKGROUND)

TOOLS = (
    Tool(
        "mmseqs2",
        {"protein": _PROTEIN, "nucleotide": dna(2, -3, (5, 2), unknown="lowest"), "translated": _PROTEIN},
        other_names=("mmseqs",),
        aliases={"BLOSUM62.OUT": "BLOSUM62"},
        rescales_matrices=True,
        columns=frozenset({"raw", "target"}),
        tag="raw",
        writes_clips=False,
        # Release 14 flags the wrong strand.
        flags_strands=False,
        # Its raw score is worked back from whole bits.
        slack=2,
        bits="of dearer gaps",
        unadjusted_by="--comp-bias-corr 0",
        adjustment=0.05,
    ),
)
