"""Reads other programs' own matrix files: matrix_files.py --folder FOLDER.

A file is named for the program that it came from, and for its name there. The repository holds none of them.
"""

from pathlib import Path

from common import Criterion, arguments, judge

from gumbelkit import InputError, estimate, make_scheme

# The letters; the frequencies, unless the file's own; and the published ungapped λ.
RATES = [
    ("ncbi_BLOSUM80", 20, "robinson", 0.34297),
    ("emboss_EBLOSUM80", 20, "robinson", 0.22587),
    ("parasail_BLOSUM80", 20, "robinson", 0.22587),
    ("ncbi_BLOSUM62", 20, None, 0.324032),
    ("csv_blosum62_emptycorner.csv", 20, "robinson", 0.317606),
    ("csv_blosum62_zerocorner.csv", 20, "robinson", 0.317606),
    ("foldseek_mat3di.out", 20, None, 0.351568),
    ("biotite_3Di.mat", 20, None, 0.351568),
    ("mmseqs_blosum62.out", 20, None, 0.34657),
    ("mmseqs_nucleotide.out", 4, None, 0.6337314),
]
# The letters, one pair's score, and the gap costs that the file states.
SCORES = [
    ("biopython_GONNET1992", 20, ("W", "W"), 14.2, None),
    ("biopython_SCHNEIDER", 64, ("AAA", "AAG"), 9.7, None),
    ("biotite_PB.mat", 16, ("D", "M"), -1573, None),
    ("blastz_HoxD55.q", 4, ("A", "G"), -25, None),
    ("emboss_EDNAFULL", 4, ("T", "T"), 5, None),
    ("fasta36_VTML_200.mat", 20, ("R", "K"), 4, None),
    ("fasta36_md_20.mat", 20, ("D", "K"), -11, None),
    ("last_BISF.mat", 4, ("C", "T"), 3, "21+9g"),
    ("last_titv212.mat", 4, ("A", "G"), -1, "16+g"),
    ("lasttrain_calMil1-hg38.train", 4, ("C", "A"), -8, "deletions 31+g, insertions 21+3g"),
    ("lasttrain_droMel-macAtr.train", 4, ("C", "A"), -4, "37+g"),
    ("lastz_HOXD70_score_file.txt", 4, ("A", "T"), -123, "400+30g"),
    ("lastz_inferred.txt", 4, ("C", "G"), -176, "573+43g"),
    ("repeatmasker_crossmatch_20p41g.matrix", 4, ("A", "G"), -8, None),
    ("repeatmasker_ncbi_20p41g.matrix", 4, ("A", "G"), -4, None),
    ("tea_matcha.out", 20, ("A", "C"), 1.0501, None),
]


def refused_records(path: Path) -> list[str]:
    refused = []
    for name in (line.split()[1] for line in path.read_text().splitlines() if line.startswith("H ")):
        try:
            if len(make_scheme({"file": path, "record": name}, "uniform", "none").alphabet) != 20:
                refused.append(f"{name} has other letters")
        except InputError as error:
            refused.append(str(error))
    return refused


def main() -> None:
    folder, wrong = Path(arguments(__doc__, folder=".").folder), []
    for name, letters, frequencies, rate in RATES:
        scheme = make_scheme(folder / name, frequencies, "none")
        if len(scheme.alphabet) != letters or abs(scheme.ungapped.lambda_ - rate) > 1e-5:
            wrong.append(name)
    for name, letters, (row, column), score, gaps in SCORES:
        scheme = make_scheme(folder / name, gaps=None if gaps else "none")
        found = scheme.scores[scheme.alphabet.index(row), scheme.alphabet.index(column)]
        if (len(scheme.alphabet), found, str(scheme.gaps)) != (letters, score, str(gaps)):
            wrong.append(name)
    refused = refused_records(folder / "aaindex2")
    mmseqs = estimate(make_scheme(folder / "mmseqs_blosum62.out", like="mmseqs2"), seed=1, rel_error=0.002)
    criteria: list[Criterion] = [
        (f"files read wrongly {wrong}", len(wrong), 0, 0),
        ("AAindex's records that lack a score", len(refused), 0, 4),
        ("those refused for another cause", sum("lacks the score" not in each for each in refused), 0, 0),
        ("λ of MMseqs2's own BLOSUM62, over the 0.251 that it uses", mmseqs.lambda_.value / 0.251, 0.988, 1.012),
    ]
    judge(criteria)


if __name__ == "__main__":
    main()
