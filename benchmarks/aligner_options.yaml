# The runs of aligner_options.py. In a command, {} is an option, FORM is each of the forms, and Q and S are the files.
# `slack` is how far the tool's own rounding moves a score; .inf is for scores that are adjusted for composition.
- like: blastn
  kind: dna
  command: blastn -query Q -subject S -task blastn -evalue 1e-6 {} -outfmt FORM
  forms: [&table "'7 std score qlen slen'", "5", "15"]
  options: [-reward 1 -penalty -1, -reward 1 -penalty -4, -reward 4 -penalty -5 -gapopen 12 -gapextend 8,
            -gapopen 4 -gapextend 4, -gapopen 2 -gapextend 2, -ungapped, -strand plus, -strand minus]
  slack: 0.5
- like: megablast
  kind: dna
  command: blastn -query Q -subject S {} -outfmt FORM
  forms: [*table]
  options: [-no_greedy -gapopen 5 -gapextend 2, -task blastn, -task blastn-short, -task dc-megablast]
  slack: 0.5
- like: blastp
  kind: protein
  command: blastp -query Q -subject S -evalue 1e-6 -comp_based_stats 0 {} -outfmt FORM
  forms: [*table, "16", "15"]
  options: [-matrix BLOSUM45, -matrix BLOSUM80, -matrix PAM30, -gapopen 9 -gapextend 1, -gapopen 10 -gapextend 2, -ungapped]
- like: blastp
  kind: protein
  command: blastp -query Q -subject S -evalue 1e-6 {} -outfmt FORM
  forms: [*table]
  options: [-comp_based_stats 1, -seg yes]
  slack: .inf
- like: blastx
  kind: coding
  command: blastx -query Q -subject S -evalue 1e-6 -comp_based_stats 0 -seg no {} -outfmt FORM
  forms: [*table, "16"]
  options: [-matrix BLOSUM45, -matrix BLOSUM80, -matrix PAM30, -gapopen 9 -gapextend 1, -gapopen 10 -gapextend 2, -ungapped,
            -query_gencode 6, -strand plus]
- like: tblastn
  kind: genes
  command: tblastn -query Q -subject S -evalue 1e-6 -comp_based_stats 0 -seg no {} -outfmt 15
  options: [-db_gencode 6, -matrix PAM70]

- like: diamond
  kind: protein
  command: diamond blastp -q Q -d diamond --quiet --masking 0 --comp-based-stats 0 {} --header verbose -f 6 FORM
  forms: &columns [qseqid sseqid qstart qend sstart send score qlen slen]
  options: [--matrix PAM70, --gapopen 9, --gapopen 10 --gapextend 2, --custom-matrix own.mat --gapopen 14 --gapextend 2, --ext full]
- like: diamond
  kind: coding
  command: diamond blastx -q Q -d diamond --quiet --masking 0 --comp-based-stats 0 {} --header verbose -f 6 FORM
  forms: *columns
  options: [-F 15, --long-reads, --query-gencode 6, --strand plus, --strand minus, --stop-match-score 3]
- like: diamond
  kind: protein
  command: diamond blastp -q Q -d diamond --quiet {}
  options: [--comp-based-stats 3]
  slack: .inf

- like: mmseqs2
  kind: protein
  command: mmseqs easy-search Q S out tmp -v 0 --comp-bias-corr 0 {} --format-mode 4 --format-output FORM; cat out
  forms: &fields ["query,target,raw,bits,qlen,tlen,qstart,qend,tstart,tend"]
  options: [--gap-open 15, --gap-extend 3, --score-bias 0.5, --alignment-mode 4]
  slack: 2
- like: mmseqs2
  kind: protein
  command: mmseqs easy-search Q S out tmp -v 0 {} --format-mode 4 --format-output FORM; cat out
  forms: *fields
  options: [--comp-bias-corr-scale 0.5]
  slack: .inf
- like: mmseqs2
  kind: dna
  command: mmseqs easy-search Q S out tmp -v 0 --search-type 3 {} --format-mode 4 --format-output FORM; cat out
  forms: *fields
  options: [--gap-open 12, --gap-extend 5, --strand 1]
  slack: 2

- like: last
  kind: dna
  command: lastal FORM {} last-dna Q
  forms: [-fTAB, -fMAF]
  options: [-r2 -q3, -p skewed.mat -a9 -b3, -p skewed.mat -a9 -b3 -S1, -p HOXD70, -X3, -a10, -b2, -A12, -B3, -c2, -s0, -s1, -M,
            -T1, -u3 -R11, -j1, -j2, -j4, -j5, -J1 -e30]
- like: last
  kind: protein
  command: lastal -fTAB {} last-protein Q
  options: [-p PAM30, -p MIQS, -a14, -j1, -T1]
- like: last
  kind: coding
  command: lastal -fTAB -F15 {} last-protein Q
  options: [-F0, -F20, -G6, "-F3,4,3,4 -e60", -s1]
- like: lastz
  kind: dna
  command: lastz 'S[multiple]' Q --format=FORM {}
  forms: [maf, general]
  options: ["--match=1,2", "--gap=300,40", "--scores=skewed.mat --gap=9,3 --hspthresh=150 --ydrop=400", --nogapped,
            --strand=plus, --strand=minus, --ambiguous=iupac, --noytrim, O=300]

- like: ssearch36 fasta36 lalign36 glsearch36 ggsearch36
  kind: protein
  command: TOOL -q -E 1e-6 -m 8C {} Q S
  options: [-f -14, -g -3, -s BP62, -s VT80, -s BLOSUM62, -s own.mat, -S]
- like: ssearch36 glsearch36
  kind: dna
  command: TOOL -q -E 1e-9 -m 8C {} Q S
  options: [-f -16, -g -6, -r +2/-3, "-3", -i, -U]
- like: fastx36
  kind: coding
  command: fastx36 -q -E 1e-6 -m 8C {} Q S
  options: [-j -25, -t 6, -s BP62, "-3"]
- like: tfastx36
  kind: genes
  command: tfastx36 -q -E 1e-6 -m 8C {} Q S
  options: [-j -25]

- like: water needle stretcher matcher
  kind: protein
  command: TOOL p1.fa S -auto -stdout {}
  options: [-gapopen 15, -gapextend 3, -datafile EPAM250, -datafile own.mat, -sbegin1 30]
- like: matcher
  kind: protein
  command: matcher p1.fa S -auto -stdout {}
  options: [-alternatives 3]
- like: needle
  kind: dna
  command: needle d1.fa S -auto -stdout {}
  options: [-endweight, -endweight -endopen 4, -endweight -endopen 20, -sreverse1, -datafile skewed.mat]

- like: minimap2
  kind: dna
  command: minimap2 FORM {} S Q
  forms: [-a, -c]
  options: [-A 3, -B 6, "-O 6,26", "-E 3,1", -x map-hifi, -x asm5, -x sr, -x splice, --for-only, --rev-only, --end-bonus 10,
            &group "-R '@RG\\tID:one\\tSM:a -B1 b'", --score-N 3, --eqx, --MD, --cs]
- like: bwa
  kind: dna
  command: bwa mem {} S Q
  options: [-A 2, -B 6, "-O 4,8", -E 2, -L 50, -U 9, -x pacbio, -x intractg, *group]
- like: bowtie2
  kind: dna
  command: bowtie2 -f -x bowtie -U Q {}
  options: [--local, --local --ma 3, --very-sensitive-local, --mp 4, --np 3, "--rdg 8,2", "--rfg 8,2", --norc, --nofw]
- like: vsearch
  kind: dna
  command: vsearch --usearch_global Q --db S --id 0.6 --quiet --samheader --samout - {}
  options: [--match 3, --mismatch -6, --gapopen 14I/4E, --gapext 3I/1E, --gapopen 20I/2L/9R, --strand both]
