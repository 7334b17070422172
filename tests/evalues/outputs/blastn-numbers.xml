<?xml version="1.0"?>
<!DOCTYPE BlastOutput PUBLIC "-//NCBI//NCBI BlastOutput/EN" "http://www.ncbi.nlm.nih.gov/dtd/NCBI_BlastOutput.dtd">
<BlastOutput>
  <BlastOutput_program>blastn</BlastOutput_program>
  <BlastOutput_version>BLASTN 2.12.0+</BlastOutput_version>
  <BlastOutput_reference>Stephen F. Altschul, Thomas L. Madden, Alejandro A. Sch&amp;auml;ffer, Jinghui Zhang, Zheng Zhang, Webb Miller, and David J. Lipman (1997), &quot;Gapped BLAST and PSI-BLAST: a new generation of protein database search programs&quot;, Nucleic Acids Res. 25:3389-3402.</BlastOutput_reference>
  <BlastOutput_db></BlastOutput_db>
  <BlastOutput_query-ID>Query_1</BlastOutput_query-ID>
  <BlastOutput_query-def>read1 from contig1</BlastOutput_query-def>
  <BlastOutput_query-len>267</BlastOutput_query-len>
  <BlastOutput_param>
    <Parameters>
      <Parameters_expect>1e-09</Parameters_expect>
      <Parameters_sc-match>2</Parameters_sc-match>
      <Parameters_sc-mismatch>-3</Parameters_sc-mismatch>
      <Parameters_gap-open>5</Parameters_gap-open>
      <Parameters_gap-extend>2</Parameters_gap-extend>
      <Parameters_filter>L;m;</Parameters_filter>
    </Parameters>
  </BlastOutput_param>
<BlastOutput_iterations>
<Iteration>
  <Iteration_iter-num>1</Iteration_iter-num>
  <Iteration_query-ID>Query_1</Iteration_query-ID>
  <Iteration_query-def>read1 from contig1</Iteration_query-def>
  <Iteration_query-len>267</Iteration_query-len>
<Iteration_hits>
<Hit>
  <Hit_num>1</Hit_num>
  <Hit_id>1</Hit_id>
  <Hit_def>1 dna:chromosome</Hit_def>
  <Hit_accession>Subject_1</Hit_accession>
  <Hit_len>420</Hit_len>
  <Hit_hsps>
    <Hsp>
      <Hsp_num>1</Hsp_num>
      <Hsp_bit-score>454.834</Hsp_bit-score>
      <Hsp_score>503</Hsp_score>
      <Hsp_evalue>5.03425e-132</Hsp_evalue>
      <Hsp_query-from>1</Hsp_query-from>
      <Hsp_query-to>267</Hsp_query-to>
      <Hsp_hit-from>61</Hsp_hit-from>
      <Hsp_hit-to>330</Hsp_hit-to>
      <Hsp_query-frame>1</Hsp_query-frame>
      <Hsp_hit-frame>1</Hsp_hit-frame>
      <Hsp_identity>263</Hsp_identity>
      <Hsp_positive>263</Hsp_positive>
      <Hsp_gaps>3</Hsp_gaps>
      <Hsp_align-len>270</Hsp_align-len>
      <Hsp_qseq>TATTGACCGGTTTCTCGGCAAAAGTGGGTAGAGTTTTTTTCTTCTTTGTGTGTCTTCCTATAAGTAGTAACCGTTGGTTTTACATCATTCTCCCGTGTTACATTCGAGTCAACCGTCGTG---TATTTCGTCTGTCCTAAACCTTCGGCATCGTGGGCGGTTGTATTCGAGGTGGGTAACCTACATCAGTCAGCATACCAGTGTAGCAGGACAAGTGGTCCACCGTACACCGGCCGTTCCACGGTCCACACGATAAATTTGGCTGGCGTC</Hsp_qseq>
      <Hsp_hseq>TATTGACCGGTTTCTCGGCGAAAGTGGGTAGAGTTTTTTTCTTCTTTGTGTGTCTTCCGATAAGTAGTAACCGTTGGTTTTACATCATTCTCCCGCGTTACATTCGAGTCAACCGTCGTGGTTTATTTCGTCTGTCCTAAACCTTCGGCATCGTGGGCGGTTGTATTCGAGGTGGGTAACCTACATCAGTCAGCATACCAGTGTCGCAGGACAAGTGGTCCACCGTACACCGGCCGTTCCACGGTCCACACGATAAATTTGGCTGGCGTC</Hsp_hseq>
      <Hsp_midline>||||||||||||||||||| |||||||||||||||||||||||||||||||||||||| |||||||||||||||||||||||||||||||||||| ||||||||||||||||||||||||   ||||||||||||||||||||||||||||||||||||||||||||||||||||||||||||||||||||||||||||||||| |||||||||||||||||||||||||||||||||||||||||||||||||||||||||||||||||</Hsp_midline>
    </Hsp>
  </Hit_hsps>
</Hit>
</Iteration_hits>
  <Iteration_stat>
    <Statistics>
      <Statistics_db-num>0</Statistics_db-num>
      <Statistics_db-len>0</Statistics_db-len>
      <Statistics_hsp-len>12</Statistics_hsp-len>
      <Statistics_eff-space>223380</Statistics_eff-space>
      <Statistics_kappa>0.41</Statistics_kappa>
      <Statistics_lambda>0.625</Statistics_lambda>
      <Statistics_entropy>0.78</Statistics_entropy>
    </Statistics>
  </Iteration_stat>
</Iteration>
<Iteration>
  <Iteration_iter-num>2</Iteration_iter-num>
  <Iteration_query-ID>Query_2</Iteration_query-ID>
  <Iteration_query-def>read2 from the minus strand of contig2</Iteration_query-def>
  <Iteration_query-len>282</Iteration_query-len>
<Iteration_hits>
<Hit>
  <Hit_num>1</Hit_num>
  <Hit_id>2</Hit_id>
  <Hit_def>2 dna:chromosome</Hit_def>
  <Hit_accession>Subject_2</Hit_accession>
  <Hit_len>480</Hit_len>
  <Hit_hsps>
    <Hsp>
      <Hsp_num>1</Hsp_num>
      <Hsp_bit-score>444.013</Hsp_bit-score>
      <Hsp_score>491</Hsp_score>
      <Hsp_evalue>9.63755e-129</Hsp_evalue>
      <Hsp_query-from>1</Hsp_query-from>
      <Hsp_query-to>282</Hsp_query-to>
      <Hsp_hit-from>380</Hsp_hit-from>
      <Hsp_hit-to>101</Hsp_hit-to>
      <Hsp_query-frame>1</Hsp_query-frame>
      <Hsp_hit-frame>-1</Hsp_hit-frame>
      <Hsp_identity>268</Hsp_identity>
      <Hsp_positive>268</Hsp_positive>
      <Hsp_gaps>2</Hsp_gaps>
      <Hsp_align-len>282</Hsp_align-len>
      <Hsp_qseq>CCACCCCCTGAGTTCCCGGAAAAAAACCAAGACATATAGGGATATCAGAATCTATTATGTTTACCCCGACTGAATTTCGGACCAATTTTCATATCGCCGGCGCAGCTTCGAATCCCAGGGGCAAATAACCCGCGTCTAAATCATCATGTTGAGACGATTCCAGATAAACGGTGCCTGTTATGAGCGTTCTGCCACAAGTACTACGTATTGGTAGGGCAACGTGCTGACATAATAGCGGGTGAATGAACTTATGAATAAATACCACAAATATTTGCGTCACCG</Hsp_qseq>
      <Hsp_hseq>CCACCCCCTGAGTTCCCGGAAAAAAACCAAGAGATATAGGCATATCACAATCTATTATGTTTACCGCGCCTGAATTTCGGACCAATTTTCATATCGCCGGCGCAGATTCGAATCCCAGGGGCAAATAACCCGCGTCTAAA--ATCATGTTGAGACGATTCCAGATAAACGGTGCCTGTTATGAGCGTCCTGCCACAAGTACTACGTATTGCTAGGGCAACGTGCTGACATGATGGCGGGTGAATGAACTTATGAATAAATACCACTAACATTTGCGTCACCG</Hsp_hseq>
      <Hsp_midline>|||||||||||||||||||||||||||||||| ||||||| |||||| ||||||||||||||||| || |||||||||||||||||||||||||||||||||||| ||||||||||||||||||||||||||||||||||  ||||||||||||||||||||||||||||||||||||||||||||| |||||||||||||||||||||| ||||||||||||||||||| || ||||||||||||||||||||||||||||||| || |||||||||||||</Hsp_midline>
    </Hsp>
  </Hit_hsps>
</Hit>
</Iteration_hits>
  <Iteration_stat>
    <Statistics>
      <Statistics_db-num>0</Statistics_db-num>
      <Statistics_db-len>0</Statistics_db-len>
      <Statistics_hsp-len>12</Statistics_hsp-len>
      <Statistics_eff-space>236520</Statistics_eff-space>
      <Statistics_kappa>0.41</Statistics_kappa>
      <Statistics_lambda>0.625</Statistics_lambda>
      <Statistics_entropy>0.78</Statistics_entropy>
    </Statistics>
  </Iteration_stat>
</Iteration>
<Iteration>
  <Iteration_iter-num>3</Iteration_iter-num>
  <Iteration_query-ID>Query_3</Iteration_query-ID>
  <Iteration_query-def>read3 from nowhere</Iteration_query-def>
  <Iteration_query-len>120</Iteration_query-len>
<Iteration_hits>
</Iteration_hits>
  <Iteration_stat>
    <Statistics>
      <Statistics_db-num>0</Statistics_db-num>
      <Statistics_db-len>0</Statistics_db-len>
      <Statistics_hsp-len>11</Statistics_hsp-len>
      <Statistics_eff-space>95702</Statistics_eff-space>
      <Statistics_kappa>0.41</Statistics_kappa>
      <Statistics_lambda>0.625</Statistics_lambda>
      <Statistics_entropy>0.78</Statistics_entropy>
    </Statistics>
  </Iteration_stat>
  <Iteration_message>No hits found</Iteration_message>
</Iteration>
</BlastOutput_iterations>
</BlastOutput>

