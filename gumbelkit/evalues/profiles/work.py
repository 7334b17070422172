"""A search whose queries are profiles or motifs."""

import math
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from gumbelkit import limits
from gumbelkit.arrays import Codes
from gumbelkit.compute.scheduling.workers import workers
from gumbelkit.engine.local.packed import packed, runs
from gumbelkit.evalues.profiles.setting import Setting
from gumbelkit.evalues.profiles.tasks import Judges, ProfileTasks, best_sites, evidence_at
from gumbelkit.evalues.search.audit import FEWEST_PAIRS, MOST_LOG_CHANCE, TOO_FEW, audit_of
from gumbelkit.evalues.search.collection import Collection, pieces_of
from gumbelkit.evalues.search.defaults import SchemeInput
from gumbelkit.evalues.search.hits import Hit
from gumbelkit.evalues.search.inputs import Source
from gumbelkit.evalues.search.wanted import Cutoffs
from gumbelkit.evalues.search.work import NEARLY_DONE, Asked, Work, check_cells, ranked
from gumbelkit.inputs.dialects.profiles.stated import Stated

_TASK_LETTERS = 2**22
# The audit takes up to so many profiles, and so many pairs with pieces of this length.
_AUDITED_PROFILES, _AUDITED_PAIRS, _PIECE = 4, 400, 500
_ADVICE = "For a cut-off that holds on these subjects, use 'gumbelkit threshold --subjects'."
# A subject of more letters is not searched for a further hit, only to say that it has one.
_SEARCHED_LETTERS = 10**7


def audit(judges: Judges, sample: list[Codes]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The notes and the warnings of a test of the null, on a sample of subjects read backwards."""
    setting = judges.setting
    count, random = min(len(setting.profiles), _AUDITED_PROFILES), np.random.default_rng([setting.options.seed, 7])
    pieces = pieces_of(sample, _PIECE, _AUDITED_PAIRS, random)[: _AUDITED_PAIRS // count] if sample else []
    if count * len(pieces) < FEWEST_PAIRS:
        return (TOO_FEW,), ()
    subjects, logs = packed([each[::-1] for each in pieces]), []
    setting.hide_masked(subjects.letters)
    for judge in map(judges.__getitem__, range(count)):
        sites = best_sites(judge, subjects, judge.random_level(math.exp(MOST_LOG_CHANCE)))
        logs.append(evidence_at(judge, subjects, sites)[0]["log_value"])
    return audit_of(np.concatenate(logs), count * len(pieces), of_reversed=True).told(_ADVICE)


class ProfileWork(Work):
    def __init__(self, stated: list[Stated], subjects: Source, scheme: SchemeInput, asked: Asked) -> None:
        self._asked, setting = asked, Setting(stated, scheme, asked.options)
        self._subjects = read = Collection(setting.encoder(subjects, limits.SUBJECT_LENGTH), may_be_empty=True)
        check_cells(max(map(len, setting.profiles)), int(read.lengths.max(initial=0)))
        setting.hide_masked(read.packed.letters)
        self.scheme, self.queries, self.subjects = setting.scheme, len(setting.profiles), len(read)
        self.wanted, self._judges = asked.wanted(len(read), of_motifs=setting.profiles[0].is_motif), Judges(setting)
        notes, warnings = audit(self._judges, read.sample(asked.options.seed))
        self.notes = [*setting.notes, setting.null_note, self.meaning, *notes, *setting.of_subjects(read.notes)]
        if self.wanted.every_copy and setting.profiles[0].is_motif:
            self.notes.append(
                "Every perfect site is listed, whatever its E. For weaker ones, give --min-score and --max-evalue inf."
            )
        self.warnings = [*setting.scheme.sources.warnings, *warnings, *read.warnings]

    def __iter__(self) -> Iterator[Hit]:
        asked, lengths, self.biased = self._asked, self._subjects.lengths, 0
        parts, waiting = runs(lengths, len(lengths), _TASK_LETTERS), list[Hit]()
        shared, cancel = ProfileTasks(self._judges, self._subjects, self.wanted), self._judges.setting.cancel
        with workers(shared, asked.options.threads, asked.scheduler, cancel) as pool:
            for done, found in enumerate(pool.map(ProfileTasks.hits, product(range(self.queries), parts)), 1):
                waiting += found.hits
                self.biased += found.biased
                if asked.progress:
                    asked.progress(min(done / self.queries / len(parts), NEARLY_DONE))
                if done % len(parts) == 0:
                    yield from ranked(waiting, self.wanted.top)
                    waiting = []

    def settings(self) -> dict[str, Any]:
        setting = self._judges.setting
        frequencies = dict(zip(self.scheme.alphabet, self.scheme.column_frequencies.tolist(), strict=True))
        return {
            "null": list(setting.nulls),
            "method": setting.options.method,
            "statistic": setting.statistic,
            "mask_repeats": setting.options.reading.mask_repeats,
            "strands": setting.strands,
            "law": None,
            "scheme": {"mode": "local" if setting.profiles[0].is_local else "glocal", "frequencies": frequencies},
        }

    def has_further_hit(self, hit: Hit, most_evalue: float) -> bool:
        if hit.slen > _SEARCHED_LETTERS:
            return False
        wanted = self.wanted._replace(cutoffs=Cutoffs(most_evalue), hits_per_pair=2)
        task = hit.query_index, slice(hit.subject_index, hit.subject_index + 1)
        return len(ProfileTasks(self._judges, self._subjects, wanted).hits(task).hits) > 1
