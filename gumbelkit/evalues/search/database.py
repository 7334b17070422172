"""The database that an E-value is for."""

import math
from typing import NamedTuple

import numpy as np

from gumbelkit import limits
from gumbelkit.arrays import Floats, Integers
from gumbelkit.errors import InputError, quoted
from gumbelkit.evalues.significance.scores import checked

# A subject counts as a whole record if the database's mean length is at most the first of these times its own, and as
# a piece of one from the second on.
_WHOLE_UP_TO, _PIECE_FROM = 8, 32


class Database(NamedTuple):
    sequences: float
    length: float | None = None
    """Of all the sequences, if the user stated a database. Otherwise it is the subjects themselves."""

    @classmethod
    def stated(cls, given: object) -> "Database":
        """From a total length and a number of sequences."""
        if not isinstance(given, tuple | list) or len(given) != 2:
            raise InputError(f"The database is {quoted(given)}. Give its total length and its number of sequences.")
        length = float(checked("database's length", given[0], 1, limits.SEQUENCE_LENGTH))
        sequences = float(checked("number of sequences", given[1], 1, limits.SEQUENCE_LENGTH))
        if sequences > length:
            raise InputError(f"{sequences:g} sequences cannot have a total length below that. Give their total length.")
        return cls(sequences, length)

    def log_pairs(self, lengths: Integers) -> Floats:
        """ln of what turns a pair's p into E, for subjects of these lengths: the number of such subjects it holds."""
        logs = np.full(len(lengths), math.log(self.sequences))
        if self.length is None:
            return logs
        shorter = np.log(self.length / self.sequences / lengths)
        piece = (shorter - math.log(_WHOLE_UP_TO)) / math.log(_PIECE_FROM / _WHOLE_UP_TO)
        return np.asarray(logs + piece.clip(0, 1) * shorter)

    def __str__(self) -> str:
        if self.length is not None:
            return f"a database of {self.length:,.0f} letters in {self.sequences:,.0f} sequences"
        return f"all {self.sequences:,.0f} subjects" if self.sequences > 1 else "the one subject"
