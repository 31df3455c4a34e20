# @package _global_
# The last of three runs that train the weights inside the package. They learn to read a minute at once,
# in which a faint pulse stands out better. docs/model-card.md has the commands.
defaults:
  - shipped_timing

model:
  context_s: 60.0
synth:
  still_share: 0.2
pretrain:
  steps: 1700
  batch_size: 8
  lengths_s: [60, 12, 44, 24, 60, 7]
  repeats: 2
  lr: 1.0e-3
  warmup_share: 0.08
  validation_clips: 48
calibration:
  recordings: 440
  no_pulse_recordings: 220
  duration_s: 45.0
  weigh: [long_steadiness, long_tint, long_certainty]
  # This network draws a harmonic as surely as the pulse. And key frames would count against a steady
  # pulse that happens to keep step with them, as 72 bpm does with x264's default.
  ignore: [overtone, overtone_unseen, key_frames]
held_out:
  recordings: 40
  no_pulse_recordings: 20
