# @package _global_
# Subramaniam and Rajitha, Table 2.
defaults:
  - override /method: rls_ica

method:
  extractor: ica_green
  tracker: whole_clip

comparison:
  title: Point recovery and illumination rectification (Subramaniam and Rajitha)
  about: >-
    The paper's system with and without the recovery of lost feature points and the RLS filter that removes
    the background's changes of light. The paper finds faces with Faster R-CNN, whose face weights are not
    included; here the detector is the one that method.detector names. The source is the one that goes with
    green, and a recording has one rate, as in the paper.
  tables:
    recordings:
      title: Per recording
      level: recording
      metrics: [mae_bpm, rmse_percent, within_5_bpm_percent, pearson_r, pearson_p]
      rows: &parts
        Tracking alone: {registration: klt_no_recovery, filters: []}
        With recovery: {registration: klt_recovery, filters: []}
        With rectification: {registration: klt_no_recovery, filters: [rls]}
        With both: {registration: klt_recovery, filters: [rls]}
    windows:
      title: Per window
      metrics: [mae_bpm, mae_with_guesses_bpm, rmse_percent, within_5_bpm_percent, pearson_r]
      rows: *parts
