# @package _global_
# Yang et al. (2019), Tables 1 to 6.
defaults:
  - override /method: pos_df

method:
  tracker: whole_clip

comparison:
  title: Filters by colour projections (Yang et al. 2019)
  about: >-
    Each filter runs on the colour traces before each projection, and a recording's one rate is the highest
    peak of its whole spectrum. G, ICA and POS have no band-pass of their own here; CHROM and PBV keep the one
    that their papers give them. The paper finds that every filter helps every projection, and DF most.
  tables:
    recordings:
      title: Per recording
      name: "{column}, {row}"
      level: recording
      metrics: [abs_mean_error_bpm, sd_bpm, rmse_bpm]
      rows: &filters
        No filter: {filters: []}
        ASF: {filters: [asf]}
        LMS: {filters: [lms]}
        BPF: {filters: [bandpass]}
        DF: {filters: [df]}
      columns: &projections
        G: {extractor: green_unfiltered}
        ICA: {extractor: ica_unfiltered}
        CHROM: {extractor: chrom}
        PBV: {extractor: pbv}
        POS: {extractor: pos_unfiltered}
    windows:
      title: Per window
      name: "{column}, {row}"
      rows: *filters
      columns: *projections
    green:
      title: The green channel after each filter
      name: "G, {row}"
      metrics: [mae_bpm, snr_db]
      spectrograms: true
      rows:
        ASF: {extractor: green_unfiltered, filters: [asf]}
        LMS: {extractor: green_unfiltered, filters: [lms]}
        BPF: {extractor: green_unfiltered, filters: [bandpass]}
        DF: {extractor: green_unfiltered, filters: [df]}
