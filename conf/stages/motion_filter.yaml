# (pulse, motion, *, fps) -> pulse
motion_filter:
  nlms: {_target_: rppg_dl.classical.adaptive.nlms, taps: 8, step: 0.1, gate: true, band_pass: true}
  nlms_zhu: {_target_: rppg_dl.classical.adaptive.nlms, taps: 8, step: 0.1, gate: false, band_pass: false}
