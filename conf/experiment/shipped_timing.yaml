# @package _global_
# The second of three runs that train the weights inside the package. It teaches them to keep time and
# to read fainter pulses. docs/model-card.md has the commands.
defaults:
  - shipped

method:
  filters: [stride_regression]
model:
  keeps_time: true
synth:
  recordings: 420
  filmed_share: 0.45
  shared_share: 0.55
  uneven_share: 0.35
  faint_share: 0.3
pretrain:
  start_from: ???
  steps: 12500
  lr: 4.0e-3
  validation_clips: 256
