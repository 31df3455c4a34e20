# @package _global_
# SynRhythm's map, generator, head and loss, on a schedule that a CPU finishes.
defaults:
  - synrhythm_paper

random_clips: 10
pretrain:
  steps: 900
  batch_size: 8
  schedule: cosine  # at a constant rate, so few steps end on a noisy one
  warmup_share: 0.05
finetune:
  clips_per_recording: 20
  batch_size: 8
  schedule: cosine
  warmup_share: 0.05
  final: false
calibration: {recordings: 4, no_pulse_recordings: 0, duration_s: 12.0}
held_out: {recordings: 200, no_pulse_recordings: 0, duration_s: 10.0}
