"""A search whose queries are sequences."""

import math
from collections.abc import Iterator
from typing import Any

from gumbelkit import limits
from gumbelkit.compute.scheduling.workers import workers
from gumbelkit.errors import InputError
from gumbelkit.estimation.results.result import scheme_of
from gumbelkit.evalues.search.anchored import check_anchored_size
from gumbelkit.evalues.search.audit import choose_judge
from gumbelkit.evalues.search.collection import Collection, Encoder
from gumbelkit.evalues.search.defaults import SchemeInput, fitted
from gumbelkit.evalues.search.ground import aligner_for, ground_after_reading
from gumbelkit.evalues.search.hits import Hit
from gumbelkit.evalues.search.inputs import Source
from gumbelkit.evalues.search.judge import Judge
from gumbelkit.evalues.search.nulls.choice import chosen_names
from gumbelkit.evalues.search.options import Options
from gumbelkit.evalues.search.sites import LARGE_CELLS
from gumbelkit.evalues.search.tasks import Tasks
from gumbelkit.evalues.search.work import NEARLY_DONE, Asked, Work, check_cells, ranked


class SequenceWork(Work):
    def __init__(self, queries: Source, subjects: Source, scheme: SchemeInput, asked: Asked) -> None:
        source, assumed, sides = fitted(scheme, queries, subjects)
        options = asked.options._replace(mode=scheme_of(source).mode)
        chosen_names(options)
        aligner, swapped = aligner_for(source, options), sides[0].role == "subject"
        longest = limits.SUBJECT_LENGTH if aligner.scheme.translation else limits.ALIGNED_LENGTH
        first = Collection(Encoder(aligner, sides[0], True, longest), may_be_empty=True)
        second = Collection(Encoder(aligner, sides[1], False, limits.SUBJECT_LENGTH), may_be_empty=True)
        _check_size(options, first, second)
        ground = ground_after_reading(source, options, *sides)
        cells = float(first.lengths.sum()) * float(second.lengths.sum())
        judge, notes, warnings = choose_judge(ground, first.sample(options.seed), second.sample(options.seed), cells)
        self.scheme = judge.scheme
        self.queries, self.subjects = (len(second), len(first)) if swapped else (len(first), len(second))
        self._asked, self.wanted = asked, asked.wanted(self.subjects, swapped)
        if self.wanted.hits_per_pair > 1:
            _check_several_hits(judge)
        self.tasks, meaning = Tasks(judge, first, second, self.wanted), self.meaning
        if self.wanted.every_copy and self.tasks.has_large_pair and not judge.scheme.translation:
            meaning += " A perfect match is listed even where a tandem repeat puts its E above the cut-off."
        self.notes = [*assumed, *judge.description, meaning, *notes, *first.notes, *second.notes]
        self.warnings = [*judge.warnings, *warnings, *first.warnings, *second.warnings]

    def __iter__(self) -> Iterator[Hit]:
        tasks, shown, waiting, self.biased = self.tasks, 0.0, list[Hit](), 0

        def report(share: float = 0.0) -> None:
            nonlocal shown
            shown = max(shown, share, tasks.share_of_cells())
            if self._asked.progress:
                self._asked.progress(min(shown, NEARLY_DONE))

        with workers(
            tasks, self._asked.options.threads, self._asked.scheduler, tasks.judge.aligner.scorer.cancel, report
        ) as pool:
            for candidates, found in pool.map(Tasks.hits, tasks.batches(pool.map(Tasks.scan, tasks.scans()))):
                waiting += found.hits
                self.biased += found.biased
                report(candidates.after)
                # Blocks are of the DNA, so if that is the subjects, no query is complete until the end.
                if candidates.settled and not tasks.wanted.swapped:
                    yield from ranked(
                        [hit for hit in waiting if hit.query_index < candidates.settled], tasks.wanted.top
                    )
                    waiting = [hit for hit in waiting if hit.query_index >= candidates.settled]
        yield from ranked(waiting, tasks.wanted.top)

    def settings(self) -> dict[str, Any]:
        judge = self.tasks.judge
        law = None
        if judge.ground.result:
            stored = judge.ground.result.to_dict()
            law = {key: stored[key] for key in ("lambda", "K", "samples", "seed")}
        return {
            "null": list(judge.null.names),
            "method": judge.options.method,
            "statistic": judge.options.statistic,
            "mask_repeats": judge.aligner.reading.mask_repeats,
            "strands": judge.aligner.strands,
            "law": law,
            "scheme": self.scheme.to_dict(),
        }

    def has_further_hit(self, hit: Hit, most_evalue: float) -> bool:
        """Large pairs are not looked at."""
        judge = self.tasks.judge
        if not judge.null.counts_alignments or judge.options.simulating or hit.qlen * hit.slen > LARGE_CELLS:
            return False
        pair = (hit.subject_index, hit.query_index) if self.wanted.swapped else (hit.query_index, hit.subject_index)
        return sum(each.evalue <= most_evalue for each in self.tasks.reporter.each_alignment([pair], 2).hits) > 1


def _check_size(options: Options, queries: Collection, subjects: Collection) -> None:
    longest = [int(each.lengths.max(initial=0)) for each in (queries, subjects)]
    if options.simulating and math.prod(longest) > limits.PAIR_CELLS:
        raise InputError(
            f"The longest query and subject, of {longest[0]:,} and {longest[1]:,} letters, are too long for --method "
            f"simulate: the limit is {limits.PAIR_CELLS:,} cells. Give shorter regions, or leave out --method."
        )
    check_anchored_size(options.mode, *longest)
    check_cells(*longest)


def _check_several_hits(judge: Judge) -> None:
    if judge.options.statistic == "sum":
        raise InputError("--statistic sum is of all a pair's alignments together. Leave out --hits-per-pair.")
    if judge.scheme.mode in ("overlap", "global"):
        raise InputError(
            f"--hits-per-pair is not supported in the mode {judge.scheme.mode}. Give --mode glocal or local."
        )
    if not judge.null.counts_alignments:
        raise InputError("--hits-per-pair needs the null 'scheme' among the nulls, and gap costs that have a law.")
