# (traces, *, fps) -> pulse
extractor:
  network: {}  # the shipped network or a checkpoint
  green: {_target_: rppg_dl.classical.projections.green}
  ica: {_target_: rppg_dl.classical.separation.ica}
  pca: {_target_: rppg_dl.classical.separation.pca}
  chrom: {_target_: rppg_dl.classical.projections.chrom, window_s: 1.6}
  pbv: {_target_: rppg_dl.classical.projections.pbv, window_s: 3.2}
  pbv_regions: {_target_: rppg_dl.classical.projections.pbv_regions, window_s: 3.2}
  pos: {_target_: rppg_dl.classical.projections.pos, window_s: 1.6}
  sb: {_target_: rppg_dl.classical.projections.sub_band, window_s: 6.4}
  lgi: {_target_: rppg_dl.classical.projections.lgi, window_s: 10.0}
  omit: {_target_: rppg_dl.classical.projections.omit, window_s: 10.0}
  brightness: {_target_: rppg_dl.classical.fingertip.brightness}  # for a fingertip on the lens
  ica_green: {_target_: rppg_dl.classical.separation.ica, source: green}
  # With no band-pass of their own, so that a filter's gain can be measured.
  green_unfiltered: {_target_: rppg_dl.classical.projections.green, band_pass: false}
  ica_unfiltered: {_target_: rppg_dl.classical.separation.ica, band_pass: false}
  pos_unfiltered: {_target_: rppg_dl.classical.projections.pos, window_s: 1.6, band_pass: false}
