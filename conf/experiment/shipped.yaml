# @package _global_
# The first of three runs that train the weights inside the package, on generated traces and rendered
# video alone. docs/model-card.md has the commands.
defaults:
  - override /synth: remix
  - override /model: spectral

method:
  filters: [curved_regression]
imagenet:
  enabled: false
pretrain:
  steps: 5000
  batch_size: 16
  lengths_s: [16, 10, 24, 6, 14]
  repeats: 3
  optimizer: soap
  lr: 6.0e-3
  weight_decay: 0.1
  warmup_share: 0.02
  validations: 1
  validation_clips: 512
calibration:
  recordings: 700
  no_pulse_recordings: 350
  duration_s: 30.0
held_out:
  recordings: 400
  no_pulse_recordings: 200
  duration_s: 30.0
