"""Significance in glocal, overlap and global mode."""

import json
import math
import re
from itertools import product

import numpy as np
import pytest
from Bio.Seq import reverse_complement
from helpers import SEQUENCES, assert_agree, cli, drawn

import gumbelkit
from gumbelkit.engine.anchored.scorer import scorer_for
from gumbelkit.engine.local.letters import Letters
from gumbelkit.engine.local.packed import packed, packed_rows

MODES = ["glocal", "overlap", "global"]
FILES = SEQUENCES / "dna-queries.fa", SEQUENCES / "dna-subjects.fa"
EDITS = {"like": "edlib", "mode": "glocal"}


def dna(mode):
    return gumbelkit.make_scheme({"match": 2, "mismatch": -3}, gaps={"open": 3, "extend": 2}, mode=mode)


def scores_against(scheme, query, subjects):
    letters = Letters(scheme)
    given = packed([letters.encode(query.encode())]), packed_rows(subjects.astype(np.uint8)), np.arange(len(subjects))
    return scorer_for(letters.table).scores(*given)[0] * letters.unit


@pytest.mark.parametrize("scheme", [*map(dna, MODES), gumbelkit.make_scheme(**EDITS)], ids=[*MODES, "edits"])
def test_the_simulator_matches_enumeration(scheme):
    query, scores = "GATTACA", scores_against(scheme, "GATTACA", np.array(list(product(range(4), repeat=9))))
    for score in np.quantile(scores, [0.9, 0.999, 1], method="higher"):
        found = gumbelkit.assess_query(query, score, 9, scheme, strands=1, seed=1, rel_error=0.03)
        assert_agree(found.pvalue, (scores >= score).mean())


@pytest.mark.parametrize("mode", MODES)
def test_every_method_matches_brute_force(mode):
    scheme, random = dna(mode), np.random.default_rng(1)
    (query,), codes = drawn(random, "ACGT", 1, 30), random.integers(4, size=(100_000, 40))
    scores = scores_against(scheme, query, codes)
    place = np.argsort(scores)[-100]
    count, subject = (scores >= scores[place]).sum(), "".join("ACGT"[code] for code in codes[place])
    for method in ("auto", "simulate"):
        (hit,) = gumbelkit.align(query, subject, scheme, null="scheme", strands=1, method=method)
        assert_agree((hit.log10_pvalue, hit.log10_stderr), (math.log10(count / len(scores)), 0.434 / count**0.5))
    (found,) = gumbelkit.threshold(query, 0.01, scheme, subject_length=40, strands=1)
    share = (scores >= found.score).mean()
    assert_agree((found.pvalue, found.pvalue_stderr), (share, (share / len(scores)) ** 0.5))
    assert (scores >= found.score - 1).mean() > 0.009


def test_two_random_sequences_match_brute_force():
    flags = "--match", 2, "--mismatch", -3, "--gap-open", 3, "--gap-extend", 2, "--mode", "global", "--seed", 1
    random = np.random.default_rng(2)
    scores = np.concatenate(
        [
            scores_against(dna("global"), query, random.integers(4, size=(64, 24)))
            for query in drawn(random, "ACGT", 600, 20)
        ]
    )
    found = json.loads(cli("evalue", *flags, "--score", -10, "--lengths", 20, 24, "--format", "json").out)["pvalue"]
    shares = (scores >= -10).reshape(600, -1).mean(axis=1)
    assert_agree(tuple(found.values()), (shares.mean(), shares.std() / 600**0.5))
    needed = json.loads(cli("evalue", *flags, "--evalue", 0.001, "--lengths", 20, 24, "--format", "json").out)
    assert abs(needed["score"]["value"] - np.quantile(scores, 0.999)) <= 2
    assert 0 < needed["score"]["stderr"] < 1
    assert cli("check", *flags, "--lengths", 20, 24).status == 0


def test_a_biased_subject_counts_for_less():
    query = "ATTATAAATTTATATAATTTAATATTAATA"
    subject = "".join(np.random.default_rng(3).choice(list("AT"), 200))
    by_default, by_scheme = (gumbelkit.align(query, subject, EDITS, null=null)[0] for null in (None, "scheme"))
    assert (by_default.score < 0, by_default.pvalue > 0.05, by_scheme.pvalue < 1e-3) == (True, True, True)


@pytest.mark.parametrize("turn", [str, reverse_complement])
def test_primers_that_many_subjects_share_get_no_credit(turn):
    random = np.random.default_rng(5)
    (start, end), (query, *others) = drawn(random, "ACGT", 2, 25), drawn(random, "ACGT", 41, 100)
    subjects = [start + each + end for each in [query[:50] + query[53:], *others]]
    hits = gumbelkit.align(turn(start + query + end), subjects, dna("global"), max_evalue=0.01)
    assert [hit.subject_index for hit in hits] == [0]
    assert "ends that many subjects share" in " ".join(hits.notes)
    # A query that is the shared end itself is still found.
    assert len(gumbelkit.align(start, subjects, dna("glocal"), max_evalue=0.01)) == len(subjects)


def test_a_threshold_holds_on_subjects_like_those_given():
    random = np.random.default_rng(4)
    reads, (query,) = (
        drawn(random, "ACGT", 3000, 60, [0.4, 0.1, 0.1, 0.4]),
        drawn(random, "ACGT", 1, 20, [0.4, 0.1, 0.1, 0.4]),
    )
    (found,) = gumbelkit.threshold(query, 0.02, EDITS, subjects=reads, strands=1)
    others = random.choice(4, (20_000, 60), p=[0.4, 0.1, 0.1, 0.4])
    scores = scores_against(gumbelkit.make_scheme(**EDITS), query, others)
    assert (scores >= found.score).mean() < 0.026
    assert (scores >= found.score - 1).mean() > 0.014


def test_sam_accounts_for_every_letter_of_both_sequences():
    lines = cli("align", *FILES, "--like", "blastn", "--mode", "global", "--format", "sam").out.splitlines()
    for cells in (line.split("\t") for line in lines if line[0] != "@" and line.split("\t")[5] != "*"):
        parts = [(int(count), kind) for count, kind in re.findall(r"(\d+)(\D)", cells[5])]
        assert (cells[3], sum(count for count, kind in parts if kind in "MD")) in (("1", 420), ("1", 480))
        assert cells[9] == "*" or sum(count for count, kind in parts if kind in "MIS") == len(cells[9])


def test_a_hit_is_drawn(tmp_path):
    hits = gumbelkit.align("GATTACAGATTACAGGC", "TTGATTACAGATACAGGCAA", EDITS)
    assert gumbelkit.plot_hit(hits, tmp_path / "hit.png").axes[0].lines


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (("estimate", "--like", "needle"), 3, "local alignment.*evalue"),
        (("align", *FILES, "--like", "blastx", "--frameshift", 15, "--mode", "global"), 2, "global"),
        (("align", *FILES, "--mode", "global", "--hits-per-pair", 2), 2, "--hits-per-pair is not supported"),
        (("align", *FILES, "--mode", "glocal", "--statistic", "sum"), 2, "--statistic sum is not supported"),
        (("align", *FILES, "--mode", "overlap", "--null", "local"), 2, "null local is not supported"),
        (("align", *FILES, "--mode", "glocal", "--end-gaps", "1,1"), 2, "global"),
        (("align", *FILES, "--mode", "global", "--no-gaps"), 2, "gaps"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(arguments, status, message):
    ran = cli(*arguments)
    assert (ran.status, bool(re.search(message, ran.err))) == (status, True), ran.err
