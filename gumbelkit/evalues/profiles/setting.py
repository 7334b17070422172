"""All that the profiles of one job share: how subjects are read, the nulls, the statistic and the strands."""

from gumbelkit.arrays import Codes
from gumbelkit.core.profile import Profile
from gumbelkit.engine.local.positions import Positions
from gumbelkit.errors import InputError, quoted
from gumbelkit.estimation.results.result import Result
from gumbelkit.evalues.profiles.glocal_law import GlocalLaw
from gumbelkit.evalues.profiles.law import Law
from gumbelkit.evalues.profiles.local_law import LocalLaw
from gumbelkit.evalues.profiles.motif_law import MotifLaw
from gumbelkit.evalues.profiles.query import ProfileQuery
from gumbelkit.evalues.search.aligner import Aligner
from gumbelkit.evalues.search.collection import Encoder, some
from gumbelkit.evalues.search.defaults import SchemeInput, as_source
from gumbelkit.evalues.search.inputs import Source, is_surely_protein
from gumbelkit.evalues.search.nulls.anchored import AnchoredLetters
from gumbelkit.evalues.search.nulls.choice import named_nulls
from gumbelkit.evalues.search.nulls.local import LocalAndRepeats
from gumbelkit.evalues.search.nulls.null import mixed
from gumbelkit.evalues.search.options import Options
from gumbelkit.inputs.dialects.profiles.stated import Stated
from gumbelkit.inputs.loaders.profile_specs import build_profiles

_DESCRIPTIONS = {**AnchoredLetters.descriptions, **LocalAndRepeats.descriptions}


def _checked_nulls(options: Options, first: Profile) -> tuple[str, ...]:
    names = named_nulls(options._replace(mode="local" if first.is_local or first.is_motif else "glocal"))
    if others := [name for name in names if name not in _DESCRIPTIONS]:
        raise InputError(
            f"The null {others[0]} is not supported for a profile. Choose among {', '.join(_DESCRIPTIONS)}."
        )
    given = {
        "--method simulate": options.simulating,
        "--degenerate": options.degenerate,
        "--matrix-strand": options.matrix_strand,
        "--statistic sum": options.statistic == "sum" and first.is_motif,
    }
    if flags := [flag for flag, used in given.items() if used]:
        raise InputError(
            f"{flags[0]} is not supported for {'a motif' if first.is_motif else 'a profile'}. Leave it out."
        )
    return names


class Setting:
    def __init__(self, stated: list[Stated], scheme: SchemeInput, options: Options) -> None:
        source = as_source(scheme)
        self.profiles, self.scheme, self.notes = build_profiles(
            stated, source.scheme if isinstance(source, Result) else source, options.strands != 1
        )
        first = self.profiles[0]
        if other := next((each for each in stated if each.kind != stated[0].kind), None):
            raise InputError(f"{quoted(other.name)} is of another kind than the first query. Search with each apart.")
        self.options, self.nulls = options, _checked_nulls(options, first)
        self.statistic = "sum" if first.is_hmm and not options.names_statistic else str(options.statistic)
        strands = options.strands or (2 if self.scheme.has_strands else 1)
        self._aligner = Aligner(self.scheme, strands, options.reading)
        self.letters, self.strands, self.cancel = self._aligner.letters, strands, self._aligner.scorer.cancel
        self.positions = Positions(self.letters)
        if strands == 2:
            self.notes.append("Both strands are searched.")
        if self.statistic == "sum":
            self.notes.append("Statistic: the score is of the sum over a hit's alignments. The best one is shown.")
        if self._aligner.masking:
            self.notes.append("Masked letters are read as unknown ones.")

    @property
    def takes_greatest(self) -> bool:
        """A local sum is so sensitive to bias that it gets the greatest of the nulls' p-values, and not their mean."""
        return self.statistic == "sum" and self.profiles[0].is_local

    @property
    def null_note(self) -> str:
        parts = [_DESCRIPTIONS[name] for name in self.nulls]
        null = (
            f"{'; '.join(parts)}; whichever gives the greatest p-value"
            if self.takes_greatest and parts[1:]
            else mixed(parts)
        )
        return f"Null (the model of chance): {null}. Seed {self.options.seed}."

    def law(self, index: int, effort: float = 1.0, focus: float | None = None) -> Law:
        profile = self.profiles[index]
        query = ProfileQuery(profile, self.letters, self.statistic, self.strands, self.cancel)
        kind = LocalLaw if profile.is_local else MotifLaw if profile.is_motif else GlocalLaw
        return kind(query, self.options.seed, effort, focus)

    def hide_masked(self, codes: Codes) -> None:
        symbols = self.letters.symbols
        if self._aligner.masking:
            codes[codes >= len(symbols)] = symbols.index("X" if self.letters.kind == "protein" else "N")

    def of_subjects(self, notes: list[str]) -> list[str]:
        """Those on the subjects, without what is said of a matrix."""
        return [note for note in notes if "the matrix has no scores" not in note]

    def encoder(self, subjects: Source, longest: int) -> Encoder:
        is_protein, names = self.letters.kind == "protein", some([each.name for each in self.profiles])
        if subjects.is_surely_dna if is_protein else subjects.sample and is_surely_protein(subjects.sample[0].text):
            own, other = ("protein", "DNA") if is_protein else ("DNA", "protein")
            raise InputError(
                f"{names.replace('the record', 'The model', 1)} must have subjects of {own}, and {subjects.label} "
                f"holds {other}. Give subjects of {own}."
            )
        return Encoder(self._aligner, subjects, False, longest)
