"""The letters that real sequences hold, beyond a scheme's own: ambiguity codes, stop signs and masked letters."""

import re
from collections.abc import Mapping
from functools import cached_property
from typing import TypeVar

import numpy as np

from gumbelkit.arrays import Booleans, Codes, Floats, Integers
from gumbelkit.core.scheme import lattice
from gumbelkit.core.scheme.gaps import GapCost
from gumbelkit.core.scheme.matrix import STANDS_FOR, kind_of
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.engine.local.background import Background
from gumbelkit.engine.local.query import RandomQuery, ScoreTable, code_type
from gumbelkit.errors import InputError, quoted

# Letters read as another, if the matrix has no row for them. BLAST reads U and O so. Inosine pairs with any base.
_READ_AS = {
    "protein": {"U": "C", "O": "X", "?": "X"},
    "nucleotide": {"U": "T", "T": "U", "X": "N", "?": "N", "I": "N"},
    "other": {"?": "X"},
}
_COMPLEMENTS = dict(zip("ACGTURYKMBVDH", "TGCAAYRMKVBHD", strict=True))
# What each code of translated DNA stands for. The last is for all masked bases.
_BASES = (*"ACGT", *(meaning or "ACGT" for meaning in STANDS_FOR["nucleotide"].values()), "ACGT")
_GAPS = b"-.~"
_FOREIGN = 2**16 - 1
# Scores are held to this part of the best one, if they share no coarser step.
_FINEST = 2**20

Thing = TypeVar("Thing")


def _in_kernels_layout(sides: tuple[tuple[GapCost, ...], tuple[GapCost, ...]]) -> Floats:
    costs = np.full((2, 2, max(1, *map(len, sides))), np.inf)
    for which, pieces in enumerate(sides):
        for place, (opening, extension) in enumerate(pieces):
            costs[which, :, place] = opening + extension, extension
    return costs


class Letters:
    """Codes count from 0: the scheme's alphabet, then the other letters, then a masked twin of each of the first.

    A letter for which the matrix has no score gets the mean score of the letters that it stands for, rounded, and a
    stop sign the lowest score. A masked letter never scores above 0 (Frith 2011, PLoS ONE 6:e28819).
    If `degenerate`, an ambiguity letter of the query scores as the best of the letters that it stands for.
    If `query_forward`, all the codes come once more, for a query's minus strand. Those score as the pair's complements.
    """

    def __init__(
        self, scheme: Scheme, masking: bool = False, degenerate: bool = False, query_forward: bool = False
    ) -> None:
        self.scheme, self.kind = scheme, kind_of(scheme.alphabet)
        self.standard = len(scheme.alphabet)
        known, scores = scheme.all_scores()
        self.width = max(map(len, known))
        stands_for = STANDS_FOR[self.kind] if self.width == 1 else {}
        self.derived = tuple(letter for letter in stands_for if letter not in {each.upper() for each in known})
        """The letters whose scores are not the matrix's own."""
        self.symbols = known + self.derived
        pieces = [piece for gaps in (scheme.gaps, scheme.end_gaps) if gaps for piece in gaps.pieces]
        costs, best = [*np.ravel(pieces), *{scheme.frameshift} - {np.inf}], scheme.size_of(scores)
        self.grid = lattice.span(np.append(scores, costs), best)
        self.unit = self.grid or best / _FINEST
        scores = self._with_derived(scores, [stands_for[letter] for letter in self.derived])
        if degenerate:
            self._make_degenerate(scores.T if scheme.query_is_column else scores, stands_for)
        twins = np.r_[: len(scores), : self.standard if masking else 0]
        self.scores: Floats = scores[np.ix_(twins, twins)]
        masked = np.arange(len(twins)) >= len(scores)
        np.minimum(self.scores, 0, out=self.scores, where=masked | masked[:, None])
        self.unmasked: Codes = twins.astype(code_type(len(twins)))
        """The plain letter of each code."""
        if query_forward:
            other = self.scores[np.ix_(self.complements, self.complements)]
            self.scores = np.block([[self.scores, other], [other, other]])

    def _members(self, meaning: str) -> list[bool]:
        """Which standard letters an ambiguity letter stands for. An empty meaning is all of them."""
        alphabet = (letter.upper() for letter in self.scheme.alphabet)
        plain = (letter.replace("U", "T") if self.kind == "nucleotide" else letter for letter in alphabet)
        return [letter in meaning or not meaning for letter in plain]

    def _make_degenerate(self, by_query: Floats, stands_for: Mapping[str, str]) -> None:
        standard = by_query[: self.standard, : self.standard]
        for code, symbol in list(enumerate(self.symbols))[self.standard :]:
            if symbol != "*" and symbol.upper() in stands_for:
                by_query[code, : self.standard] = standard[self._members(stands_for[symbol.upper()])].max(axis=0)

    def _with_derived(self, scores: Floats, meanings: list[str]) -> Floats:
        scheme, step = self.scheme, lattice.span(scores.ravel(), self.scheme.size_of(scores)) or self.unit
        members = np.array(list(map(self._members, meanings)), float)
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

    def oriented(self, of_query: Thing, of_subject: Thing) -> tuple[Thing, Thing]:
        """That of the row sequence, then that of the column sequence. It is its own inverse."""
        return (of_subject, of_query) if self.scheme.query_is_column else (of_query, of_subject)

    @cached_property
    def row_table(self) -> ScoreTable:
        """With the row sequence as the query."""
        scheme, gaps = self.scheme, self.scheme.gaps
        costs = _in_kernels_layout((gaps.deletion, gaps.insertion) if gaps else ((), ()))
        ends = None if scheme.is_local else _in_kernels_layout(self.oriented(*scheme.end_costs))
        return ScoreTable(self.scores, costs, scheme.frameshift if scheme.translation else None, self.unit, False, ends)

    @cached_property
    def table(self) -> ScoreTable:
        return self.row_table.transposed() if self.scheme.query_is_column else self.row_table

    def background(self, length: int) -> Background:
        """A subject of the scheme's own letters."""
        return Background(self.subject_frequencies, length, self.unmasked.dtype)

    def random_query(self, length: int) -> RandomQuery:
        scheme, kind = self.scheme, self.unmasked.dtype
        shares = self.oriented(scheme.row_frequencies, scheme.column_frequencies)[0]
        codons: Integers = np.zeros(0, int)
        if scheme.translation:
            shares, codons = scheme.translation.frequencies, scheme.translation.letters(scheme.alphabet)
        return RandomQuery(self.table, Background(shares, length, kind), codons.astype(kind))

    def translate(self, bases: Codes) -> Codes:
        """The codon that starts at each place. Bases are the codes of a scheme whose matrix has just ACGT."""
        known = np.minimum(bases, len(_BASES) - 1)
        return self._codons[known[:-2], known[1:-1], known[2:]]

    @cached_property
    def _codons(self) -> Codes:
        """A codon keeps its meaning if its ambiguity leaves one, as in GCN and AAR."""
        assert self.scheme.translation
        table, unknown = self.scheme.translation.letters(self.scheme.alphabet).reshape(4, 4, 4), self._codes["X"]
        for axis in range(3):
            choices = [table.take(["ACGT".index(base) for base in bases], axis) for bases in _BASES]
            meanings = [np.where(each.min(axis) == each.max(axis), each.min(axis), unknown) for each in choices]
            table = np.stack(meanings, axis)
        return table.astype(self.unmasked.dtype)

    @cached_property
    def _codes(self) -> dict[str, int]:
        codes = {symbol: code for code, symbol in enumerate(self.symbols)}
        codes = {symbol.upper(): code for symbol, code in codes.items()} | codes
        codes = {letter: codes[twin] for letter, twin in _READ_AS[self.kind].items() if twin in codes} | codes
        return {symbol.lower(): code for symbol, code in codes.items()} | codes

    @cached_property
    def _byte_codes(self) -> Integers:
        return np.array(
            [self._codes.get(chr(byte), _FOREIGN) if byte < 128 else _FOREIGN for byte in range(256)], np.uint16
        )

    @cached_property
    def _ignored(self) -> bytes:
        """Spaces, the position numbers of some formats, and the gaps of an alignment file."""
        symbols = "".join(self.scheme.alphabet).encode()
        return bytes(byte for byte in bytes(range(33)) + b"0123456789" + _GAPS if byte not in symbols)

    def encode(self, text: bytes, earlier: int = 0) -> Codes:
        """Raises `InputError`, with a cause that reads on from the sequence's name, for a foreign letter.

        The text follows so many `earlier` letters.
        """
        text = text.translate(None, self._ignored)
        if self.width == 1 and text.isascii():
            words: bytes | list[str] = text
            codes = self._byte_codes[np.frombuffer(text, np.uint8)]
        else:
            words = self._symbol.findall(text.decode(errors="replace"))
            codes = np.array([self._codes.get(word, _FOREIGN) for word in words], int)
        if codes.max(initial=0) == _FOREIGN:
            at = int(codes.argmax())
            letter = chr(text[at]) if isinstance(words, bytes) else words[at]
            raise InputError(
                f"has {quoted(letter)} at position {earlier + at + 1:,}, which is not in the matrix's alphabet, "
                f"{quoted(' '.join(self.scheme.alphabet))}"
            )
        return codes.astype(self.unmasked.dtype)

    @cached_property
    def _symbol(self) -> re.Pattern[str]:
        longest_first = sorted(self._codes, key=len, reverse=True)
        return re.compile("|".join([*map(re.escape, longest_first), f".{{1,{self.width}}}"]))

    @property
    def ignores_case(self) -> bool:
        return self.width == 1 and not any(map(str.islower, self.scheme.alphabet))

    def lower_case(self, text: bytes) -> Booleans:
        """Which of the letters that `encode` gives are in lower case, if that `ignores_case`."""
        letters = np.frombuffer(text.translate(None, self._ignored), np.uint8)
        return (letters >= ord("a")) & (letters <= ord("z"))

    def without_masks(self, codes: Codes) -> Codes:
        return self.unmasked[codes] if len(self.unmasked) > len(self.symbols) else codes

    def mask(self, codes: Codes, where: Booleans) -> None:
        codes[where & (codes < self.standard)] += len(self.symbols)

    @cached_property
    def complements(self) -> Codes:
        plain = [self._codes[_COMPLEMENTS.get(symbol.upper(), symbol)] for symbol in self.symbols]
        twins = [code + len(plain) for code in plain[: len(self.unmasked) - len(plain)]]
        return np.array(plain + twins, self.unmasked.dtype)

    def reverse_complement(self, codes: Codes) -> Codes:
        return self.complements[codes[::-1]]

    def turned(self, codes: Codes) -> Codes:
        """The codes by which a query's reverse complement is scored."""
        return codes + (len(self.scores) - len(self.unmasked))

    @property
    def differs_by_strand(self) -> bool:
        """Whether a pair of letters may score otherwise than their complements do."""
        if self.kind != "nucleotide":
            return False
        complements = self.complements[: self.standard]
        return not np.array_equal(self.scheme.scores, self.scores[np.ix_(complements, complements)])
