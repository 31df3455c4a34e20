# @package _global_
# Every stage and two folds on tiny generated recordings, offline. It checks the wiring, not accuracy.
# With data=NAME data.root=PATH, it is a quick check of your own recordings.
defaults:
  - override /data: smoke

example_video: false
split: {folds: 2}
map: {grid: [4, 4]}
imagenet: {weights: stand_in}
pretrain: {steps: 6, batch_size: 4, validations: 2, validation_clips: 4, lengths_s: [6]}
adapt: {rounds: 1, steps: 2, batch_size: 4, validations: 1, validation_clips: 4, copies: 1, export: false}
finetune: {steps: 2, batch_size: 4, validations: 1, validation_clips: 4}
calibration: {recordings: 3, no_pulse_recordings: 1, duration_s: 11}
held_out: {recordings: 3, no_pulse_recordings: 1, duration_s: 11}
