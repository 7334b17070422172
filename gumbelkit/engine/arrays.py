"""The arrays of the sampling kernel, each with its type and its axes."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

_Single = NDArray[np.float32]
_Index = NDArray[np.int64]
_Word = NDArray[np.uint32]

Arena = Annotated[_Single, "(number,)"]
Cells = Annotated[_Single, "(group, edge, position, field, lane)"]
Edges = Annotated[_Single, "(edge, position, field, lane)"]
Edge = Annotated[_Single, "(position, field, lane)"]
GroupLanes = Annotated[_Single, "(group, field, lane)"]
Lanes = Annotated[_Single, "(field, lane)"]
GroupLows = Annotated[_Index, "(group, edge)"]
Lows = Annotated[_Index, "(edge,)"]
Walkers = Annotated[_Index, "(slot, field)"]
Walker = Annotated[_Index, "(field,)"]
Resampling = Annotated[NDArray[np.float64], "(field,)"]
SampleIds = Annotated[_Index, "(sample,)"]

Levels = Annotated[_Single, "(stop,)"]
Records = Annotated[_Single, "(field, stop, sample)"]
LogWeights = Annotated[NDArray[np.float64], "(stop, sample)"]
SampleLetters = Annotated[_Single, "(sample, edge, position), holding the bits of integer codes"]
Flag = Annotated[NDArray[np.uint8], "(1,)"]

EntryTable = Annotated[_Single, "(row letter, column letter, entry)"]
LetterCodes = Annotated[_Word, "(edge, letter)"]
LetterRegisters = Annotated[_Single, "(edge, the four words and then the entry, half of the letters, letter)"]
PairRegisters = Annotated[_Single, "(entry, half of the classes, class)"]
CodonOffsets = Annotated[_Word, "(codon,)"]
Rereads = Annotated[_Single, "(nucleotide, 2)"]
