# @package _global_
# Zhu et al. (2025), Tables I to III and Figures 6 and 7.
defaults:
  - override /method: fitness

method:
  region: two_cheeks
  motion_filter: nlms_zhu

comparison:
  title: Modules for fitness video (Zhu et al. 2025)
  about: >-
    One module varies at a time while the others stay fixed, by default at the paper's choice of Brox flow,
    POS, NLMS and AMTC. The error rate is the paper's E_rate, and Pearson's r its PCC.
  tables:
    registration:
      title: Table I, motion compensation
      level: within_recordings
      metrics: &metrics [snr_db, pearson_r, e_count_percent, error_rate_percent, rmse_bpm]
      spectrograms: true
      rows:
        FD: {registration: fd}
        FSD: {registration: fsd}
        GTC: {registration: gtc}
        OF-LK: {registration: lucas_kanade}
        OF-HS: {registration: horn_schunck}
        OF-F: {registration: farneback}
        OF-B: {registration: brox}
    motion_filter:
      title: Table II, motion filtering
      level: within_recordings
      metrics: *metrics
      spectrograms: true
      rows: &nlms
        No NLMS: {motion_filter: none}
        NLMS: {motion_filter: nlms_zhu}
    tracker:
      title: Table III, rate tracking
      level: within_recordings
      metrics: [pearson_r, e_count_percent, error_rate_percent, rmse_bpm]
      rows:
        ME: {tracker: me_zhu}
        PF: {tracker: particle_filter_zhu}
        YAAPT: {tracker: yaapt_zhu}
        AMTC: {tracker: amtc_zhu}
    projection:
      title: Figure 7, colour projections
      level: within_recordings
      metrics: [snr_db, error_rate_percent]
      rows:
        ICA: {extractor: ica}
        PCA: {extractor: pca}
        CHROM: {extractor: chrom}
        POS: {extractor: pos}
        SB: {extractor: sb}
      columns: *nlms
