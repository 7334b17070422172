<?xml version="1.0"?>
<!DOCTYPE BlastOutput PUBLIC "-//NCBI//NCBI BlastOutput/EN" "http://www.ncbi.nlm.nih.gov/dtd/NCBI_BlastOutput.dtd">
<BlastOutput>
  <BlastOutput_program>blastp</BlastOutput_program>
  <BlastOutput_version>BLASTP 2.12.0+</BlastOutput_version>
  <BlastOutput_reference>Stephen F. Altschul, Thomas L. Madden, Alejandro A. Sch&amp;auml;ffer, Jinghui Zhang, Zheng Zhang, Webb Miller, and David J. Lipman (1997), &quot;Gapped BLAST and PSI-BLAST: a new generation of protein database search programs&quot;, Nucleic Acids Res. 25:3389-3402.</BlastOutput_reference>
  <BlastOutput_db>protein</BlastOutput_db>
  <BlastOutput_query-ID>Query_1</BlastOutput_query-ID>
  <BlastOutput_query-def>first made-up relative of protein 1</BlastOutput_query-def>
  <BlastOutput_query-len>130</BlastOutput_query-len>
  <BlastOutput_param>
    <Parameters>
      <Parameters_matrix>PAM70</Parameters_matrix>
      <Parameters_expect>1e-05</Parameters_expect>
      <Parameters_gap-open>10</Parameters_gap-open>
      <Parameters_gap-extend>1</Parameters_gap-extend>
      <Parameters_filter>F</Parameters_filter>
    </Parameters>
  </BlastOutput_param>
<BlastOutput_iterations>
<Iteration>
  <Iteration_iter-num>1</Iteration_iter-num>
  <Iteration_query-ID>Query_1</Iteration_query-ID>
  <Iteration_query-def>first made-up relative of protein 1</Iteration_query-def>
  <Iteration_query-len>130</Iteration_query-len>
<Iteration_hits>
<Hit>
  <Hit_num>1</Hit_num>
  <Hit_id>gnl|BL_ORD_ID|0</Hit_id>
  <Hit_def>sp|X00001|MADE1_UP made-up protein 1</Hit_def>
  <Hit_accession>0</Hit_accession>
  <Hit_len>130</Hit_len>
  <Hit_hsps>
    <Hsp>
      <Hsp_num>1</Hsp_num>
      <Hsp_bit-score>152.915</Hsp_bit-score>
      <Hsp_score>356</Hsp_score>
      <Hsp_evalue>2.11777e-47</Hsp_evalue>
      <Hsp_query-from>9</Hsp_query-from>
      <Hsp_query-to>130</Hsp_query-to>
      <Hsp_hit-from>6</Hsp_hit-from>
      <Hsp_hit-to>130</Hsp_hit-to>
      <Hsp_query-frame>0</Hsp_query-frame>
      <Hsp_hit-frame>0</Hsp_hit-frame>
      <Hsp_identity>72</Hsp_identity>
      <Hsp_positive>83</Hsp_positive>
      <Hsp_gaps>3</Hsp_gaps>
      <Hsp_align-len>125</Hsp_align-len>
      <Hsp_qseq>GSDAAPMAIEINGDQPPLEVPLGNMLSKSNLAVIAGTQYTSLPTAFTDSDRATTIE---TSDKSVNNWGLAFYESFCLDSELNGKFDWATGKMEPPHGESELDVCEAEDFNSGLILTVFEGRDDE</Hsp_qseq>
      <Hsp_hseq>GSGLAPLESEINGDQPQIVVPLQNVLRKSKYALIAKTKQTLLPNSFSDSDRTTTIQAKPTQDKSVNIWGLAFYSTMCSDSASNGEFDGAQGRKGPMHTKSELDVCQAQSFRGGMILTPGHGRDQE</Hsp_hseq>
      <Hsp_midline>GS  AP+  EINGDQP + VPL N L KS  A IA T  T LP +F+DSDR+TTI+   T DKSVN WGLAFY + C DS  NG FD A G+  P H  SELDVC+A+ F  G+ILT   GRD E</Hsp_midline>
    </Hsp>
  </Hit_hsps>
</Hit>
</Iteration_hits>
  <Iteration_stat>
    <Statistics>
      <Statistics_db-num>3</Statistics_db-num>
      <Statistics_db-len>400</Statistics_db-len>
      <Statistics_hsp-len>11</Statistics_hsp-len>
      <Statistics_eff-space>43673</Statistics_eff-space>
      <Statistics_kappa>0.091</Statistics_kappa>
      <Statistics_lambda>0.291</Statistics_lambda>
      <Statistics_entropy>0.41</Statistics_entropy>
    </Statistics>
  </Iteration_stat>
</Iteration>
<Iteration>
  <Iteration_iter-num>2</Iteration_iter-num>
  <Iteration_query-ID>Query_2</Iteration_query-ID>
  <Iteration_query-def>second made-up relative of protein 2</Iteration_query-def>
  <Iteration_query-len>163</Iteration_query-len>
<Iteration_hits>
<Hit>
  <Hit_num>1</Hit_num>
  <Hit_id>gnl|BL_ORD_ID|1</Hit_id>
  <Hit_def>sp|X00002|MADE2_UP made-up protein 2</Hit_def>
  <Hit_accession>1</Hit_accession>
  <Hit_len>160</Hit_len>
  <Hit_hsps>
    <Hsp>
      <Hsp_num>1</Hsp_num>
      <Hsp_bit-score>233.942</Hsp_bit-score>
      <Hsp_score>549</Hsp_score>
      <Hsp_evalue>8.13878e-76</Hsp_evalue>
      <Hsp_query-from>1</Hsp_query-from>
      <Hsp_query-to>154</Hsp_query-to>
      <Hsp_hit-from>11</Hsp_hit-from>
      <Hsp_hit-to>160</Hsp_hit-to>
      <Hsp_query-frame>0</Hsp_query-frame>
      <Hsp_hit-frame>0</Hsp_hit-frame>
      <Hsp_identity>102</Hsp_identity>
      <Hsp_positive>111</Hsp_positive>
      <Hsp_gaps>4</Hsp_gaps>
      <Hsp_align-len>154</Hsp_align-len>
      <Hsp_qseq>AIDTLSESLTVGATSPDGCTGVKFLPGRKLPGKKVLAIVQPHFESEVQTRGKGSEHGVRDMDHKTWKQAQAILELKADFTIFTGKVNMNPQNADDLRYVSFVVATGRKQTQRSMQTHFNKARDGYEEASSRTPVAGETTAYARRINKKLSRYFF</Hsp_qseq>
      <Hsp_hseq>AIDNLSESLNVGETRPDGCTGVKFLEGVDVPGKGGLAIVQPHDYAEVQTKSKGSAHGIRDLGSKTPKQSQAVLSLKADFL----NVNLNPQNADDLIVVSFTVARGRKQQQRPMKAHFNGARDGITEASARVPENGETGRYKRRIRKKASSYFF</Hsp_hseq>
      <Hsp_midline>AID LSESL VG T PDGCTGVKFL G   PGK  LAIVQPH  +EVQT+ KGS HG+RD+  KT KQ+QA+L LKADF      VN+NPQNADDL  VSF VA GRKQ QR M +HFN ARDG  EAS+R P  GET  Y RRI KK S YFF</Hsp_midline>
    </Hsp>
  </Hit_hsps>
</Hit>
</Iteration_hits>
  <Iteration_stat>
    <Statistics>
      <Statistics_db-num>3</Statistics_db-num>
      <Statistics_db-len>400</Statistics_db-len>
      <Statistics_hsp-len>11</Statistics_hsp-len>
      <Statistics_eff-space>55784</Statistics_eff-space>
      <Statistics_kappa>0.091</Statistics_kappa>
      <Statistics_lambda>0.291</Statistics_lambda>
      <Statistics_entropy>0.41</Statistics_entropy>
    </Statistics>
  </Iteration_stat>
</Iteration>
</BlastOutput_iterations>
</BlastOutput>

