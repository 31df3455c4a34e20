defaults:
  - override /map@_global_.map: synrhythm

_target_: rppg_dl.models.networks.resnet.ScalarResNet
