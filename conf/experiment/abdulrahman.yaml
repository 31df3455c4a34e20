# @package _global_
# Abdulrahman (2023), Table 1 and Figures 5 to 9.
defaults:
  - override /method: green_wavelet

method:
  extractor: green_unfiltered
  tracker: whole_clip

comparison:
  title: Two-stage reduction of motion artifacts (Abdulrahman 2023)
  about: >-
    The green trace before and after partition means are removed and wavelets denoise it. The scatter and
    Bland-Altman plots of each are under Agreement. The first frame's box is held still, and a recording has
    one rate, as in the paper.
  tables:
    recordings:
      title: Per recording
      level: recording
      metrics: &metrics
        [pearson_r, rmse_bpm, mean_error_bpm, mae_bpm, abs_error_sd_bpm, lower_limit_bpm, upper_limit_bpm]
      rows: &stages
        Before: {filters: []}
        After the first stage: {filters: [partition_mean]}
        After both stages: {filters: [partition_mean, wavelet]}
    windows:
      title: Per window
      metrics: *metrics
      spectrograms: true
      rows: *stages
