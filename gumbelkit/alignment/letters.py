"""The letters that real sequences hold, beyond a scheme's own: ambiguity codes, stop signs and masked letters."""

import re
from functools import cached_property

import numpy as np

from gumbelkit.arrays import Booleans, Codes, Floats, Integers
from gumbelkit.errors import InputError, quoted
from gumbelkit.scheme import lattice
from gumbelkit.scheme.matrix import STANDS_FOR, kind_of
from gumbelkit.scheme.model import Scheme

# Letters read as another, if the matrix has no row for them. BLAST reads U and O so.
_READ_AS = {
    "protein": {"U": "C", "O": "X", "?": "X"},
    "nucleotide": {"U": "T", "T": "U", "X": "N", "?": "N"},
    "other": {"?": "X"},
}
_COMPLEMENTS = dict(zip("ACGTURYKMBVDH", "TGCAAYRMKVBHD", strict=True))
_GAPS = b"-.~"
_FOREIGN = 2**16 - 1
# Scores are held to this part of the best one, if they share no coarser step.
_FINEST = 2**20


class Letters:
    """Codes count from 0: the scheme's alphabet, then the other letters, then a masked twin of each of the first.

    A letter for which the matrix has no score gets the mean score of the letters that it stands for, rounded, and a
    stop sign the lowest score. A masked letter never scores above 0 (Frith 2011, PLoS ONE 6:e28819).
    """

    def __init__(self, scheme: Scheme, masking: bool = False) -> None:
        self.scheme, self.kind = scheme, kind_of(scheme.alphabet)
        self.standard = len(scheme.alphabet)
        known, scores = scheme.all_scores()
        self._width = max(map(len, known))
        stands_for = STANDS_FOR[self.kind] if self._width == 1 else {}
        self.derived = tuple(letter for letter in stands_for if letter not in {each.upper() for each in known})
        """The letters whose scores are not the matrix's own."""
        self.symbols = known + self.derived
        costs = [*np.ravel(scheme.gaps.pieces if scheme.gaps else []), *{scheme.frameshift} - {np.inf}]
        best = max(float(scores.max()), 1e-9)
        self.grid = lattice.span(np.append(scores, costs), best)
        self.unit = self.grid or best / _FINEST
        scores = self._with_derived(scores, [stands_for[letter] for letter in self.derived])
        twins = np.r_[: len(scores), : self.standard * masking]
        self.scores: Floats = scores[np.ix_(twins, twins)]
        masked = np.arange(len(twins)) >= len(scores)
        np.minimum(self.scores, 0, out=self.scores, where=masked | masked[:, None])
        self.unmasked: Codes = twins.astype(np.uint8 if len(twins) < 255 else np.uint16)
        """The plain letter of each code."""

    def _with_derived(self, scores: Floats, meanings: list[str]) -> Floats:
        scheme, step = self.scheme, lattice.span(scores.ravel(), max(scores.max(), 1e-9)) or self.unit
        alphabet = [
            letter.upper().replace("U", "T" if self.kind == "nucleotide" else "U") for letter in scheme.alphabet
        ]
        members = np.array([[letter in meaning or not meaning for letter in alphabet] for meaning in meanings], float)
        blends = []
        for frequencies in (scheme.row_frequencies, scheme.column_frequencies):
            shares = np.zeros((len(meanings), len(scores)))
            shares[:, : self.standard] = members.reshape(-1, self.standard) * (frequencies + 1e-12)
            blends.append(np.vstack([np.eye(len(scores)), shares / shares.sum(axis=1, keepdims=True).clip(1e-300)]))
        whole = np.rint(blends[0] @ scores @ blends[1].T / step) * step
        whole[: len(scores), : len(scores)] = scores
        if "*" in self.derived:
            whole[self.symbols.index("*")] = whole[:, self.symbols.index("*")] = scores.min()
        return whole

    @property
    def subject_frequencies(self) -> Floats:
        """Of the standard letters."""
        return self.scheme.row_frequencies if self.scheme.query_is_column else self.scheme.column_frequencies

    @cached_property
    def whole_scores(self) -> Floats:
        return np.rint(self.scores / self.unit)

    @cached_property
    def gap_costs(self) -> Floats:
        """(deletion or insertion, the first letter or each further one, piece).

        A side with fewer pieces repeats its last. With no gaps, the one piece costs infinitely much.
        """
        gaps = self.scheme.gaps
        sides = (gaps.deletion, gaps.insertion) if gaps else ((), ())
        costs = np.full((2, 2, max(1, *map(len, sides))), np.inf)
        for which, pieces in enumerate(sides):
            for place in range(costs.shape[2] * bool(pieces)):
                opening, extension = pieces[min(place, len(pieces) - 1)]
                costs[which, :, place] = opening + extension, extension
        return costs

    @cached_property
    def distinct_gap_costs(self) -> Floats:
        """For sums, in which a repeated piece would count twice: it costs infinitely much."""
        costs = self.gap_costs
        repeated = (np.diff(costs.clip(max=1e300), prepend=-1) == 0).all(axis=1, keepdims=True)
        return np.where(repeated, np.inf, costs)

    @cached_property
    def whole_gap_costs(self) -> Floats:
        return np.rint(self.gap_costs / self.unit)

    @cached_property
    def whole_frameshift(self) -> float:
        return float(np.rint(self.scheme.frameshift / self.unit))

    def translate(self, bases: Codes) -> Codes:
        """The codon that starts at each place. Bases count from 0 as ACGT, and any other makes a codon unknown."""
        assert self.scheme.translation
        known = np.minimum(bases, 4).astype(np.uint8)
        return self._codons[25 * known[:-2] + 5 * known[1:-1] + known[2:]]

    @cached_property
    def _codons(self) -> Codes:
        """A codon with an unknown base keeps its meaning if the base does not matter, as in GCN."""
        assert self.scheme.translation
        table = self.scheme.translation.letters(self.scheme.alphabet).reshape(4, 4, 4)
        for axis in range(3):
            first = table.take([0], axis)
            table = np.append(table, np.where((table == first).all(axis, keepdims=True), first, self._codes["X"]), axis)
        return table.ravel().astype(self.unmasked.dtype)

    @cached_property
    def _codes(self) -> dict[str, int]:
        codes = {symbol: code for code, symbol in enumerate(self.symbols)}
        codes = {symbol.upper(): code for symbol, code in codes.items()} | codes
        codes = {letter: codes[twin] for letter, twin in _READ_AS[self.kind].items() if twin in codes} | codes
        return {symbol.lower(): code for symbol, code in codes.items()} | codes

    @cached_property
    def _byte_codes(self) -> Integers:
        return np.array([self._codes.get(chr(byte), _FOREIGN) if byte < 128 else _FOREIGN for byte in range(256)])

    @cached_property
    def _ignored(self) -> bytes:
        """Spaces, the position numbers of some formats, and the gaps of an alignment file."""
        symbols = "".join(self.scheme.alphabet).encode()
        return bytes(byte for byte in bytes(range(33)) + b"0123456789" + _GAPS if byte not in symbols)

    def encode(self, text: bytes) -> Codes:
        """Raises `InputError`, with a cause that reads on from the sequence's name, for a foreign letter."""
        text = text.translate(None, self._ignored)
        if self._width == 1 and text.isascii():
            words: bytes | list[str] = text
            codes = self._byte_codes[np.frombuffer(text, np.uint8)]
        else:
            words = self._symbol.findall(text.decode(errors="replace"))
            codes = np.array([self._codes.get(word, _FOREIGN) for word in words], int)
        if codes.max(initial=0) == _FOREIGN:
            at = int(codes.argmax())
            letter = chr(text[at]) if isinstance(words, bytes) else words[at]
            raise InputError(
                f"has {quoted(letter)} at position {at + 1:,}, which is not in the matrix's alphabet, "
                f"{quoted(' '.join(self.scheme.alphabet))}"
            )
        return codes.astype(self.unmasked.dtype)

    @cached_property
    def _symbol(self) -> re.Pattern[str]:
        longest_first = sorted(self._codes, key=len, reverse=True)
        return re.compile("|".join([*map(re.escape, longest_first), f".{{1,{self._width}}}"]))

    def mask(self, codes: Codes, where: Booleans) -> None:
        codes[where & (codes < self.standard)] += len(self.symbols)

    @cached_property
    def complements(self) -> Codes:
        plain = [self._codes[_COMPLEMENTS.get(symbol.upper(), symbol)] for symbol in self.symbols]
        twins = [code + len(plain) for code in plain[: len(self.unmasked) - len(plain)]]
        return np.array(plain + twins, self.unmasked.dtype)

    def reverse_complement(self, codes: Codes) -> Codes:
        return self.complements[codes[::-1]]
