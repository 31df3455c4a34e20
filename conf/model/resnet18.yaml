# @package _global_
# The default: ResNet-18 that draws the pulse wave, with a pretraining schedule for two CPU cores.
defaults:
  - override /map: pyramid

model:
  _target_: rppg_dl.models.networks.resnet.WaveResNet
  builder: ${map.builder}
  width_bpm: 2.0
  wave_weight: 5.0
pretrain:
  steps: 1200
  batch_size: 16
  lr: 2.5e-3
  weight_decay: 0.05
  lengths_s: [8, 12, 8, 18, 12]
  repeats: 2
