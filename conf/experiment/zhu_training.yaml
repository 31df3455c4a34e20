# @package _global_
# The networks of Zhu et al. (2025), section V-G, for experiment=zhu_networks: add model=cvd or model=physnet.
# Like the paper's, they see no exercise. They are a quarter as wide, so that a CPU trains them in minutes.
model:
  width: 16
method:
  filters: []
synth:
  without: [exercise, tremor]
  pulseless_share: 0.0
pretrain:
  steps: 800
  lr: 3.0e-3
  validations: 2
  validation_clips: 32
calibration: {recordings: 8, no_pulse_recordings: 2, duration_s: 12.0}
held_out: {recordings: 20, no_pulse_recordings: 0, duration_s: 12.0}
