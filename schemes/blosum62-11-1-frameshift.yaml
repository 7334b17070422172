matrix: BLOSUM62
frequencies: {rows: robinson, columns: uniform}
gaps: {open: 11, extend: 1}
translated: {frameshift: 15}
