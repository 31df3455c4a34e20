# @package _global_
# Scores whichever method, methods or checkpoint is given.
toolbox:
  window_s: null  # null: each recording whole; the toolbox's configurations offer 10
  band_hz: [0.6, 3.3]  # its source advises [0.75, 2.5] to approach its paper

comparison:
  title: Scored as rPPG-Toolbox does
  about: >-
    The pulse and the reference wave are each detrended and band-passed, and the rate is the strongest bin of
    an untapered periodogram. The method's tracker and quality take no part. Not reproduced: the toolbox's
    fixed face box and 72x72 frames, its own CHROM, PBV and ICA, its assumed frame rate (true
    timestamps are used), its splits and exclusions, and its standard errors other than that of the MAE.
