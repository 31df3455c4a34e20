# (traces, *, fps) -> traces
filter:
  detrend: {_target_: rppg_dl.classical.filters.detrend, cutoff_hz: 0.4}
  bandpass: {_target_: rppg_dl.classical.filters.bandpass, low_hz: 0.7, high_hz: 4.0}
  asf: {_target_: rppg_dl.classical.filters.amplitude_selective, max_amplitude: 0.002, floor: 0.0001, window_s: 6.4}
  df: {_target_: rppg_dl.classical.filters.derivative, frequency_hz: 1.65}
  partition_mean: {_target_: rppg_dl.classical.filters.partition_mean, partition_s: 0.5}
  wavelet: {_target_: rppg_dl.classical.filters.wavelet_denoise, wavelet: sym8, levels: 5}
  lms: {_target_: rppg_dl.classical.adaptive.lms, taps: 8, step: 0.1}
  rls: {_target_: rppg_dl.classical.adaptive.rls, memory_s: 10.0}
  motion_regression: {_target_: rppg_dl.classical.motion.motion_regression, taps: 9, window_s: 30.0}
  curved_regression: {_target_: rppg_dl.classical.motion.motion_regression, taps: 9, window_s: 30.0, curved: true}
  stride_regression:
    {_target_: rppg_dl.classical.motion.motion_regression, taps: 9, window_s: 30.0, curved: true, strides_only: true}
