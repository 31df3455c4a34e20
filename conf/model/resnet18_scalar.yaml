defaults:
  - override /map@_global_.map: synrhythm

_target_: rppg_dl.models.networks.resnet.ScalarResNet
level: 127.5  # the middle of the map's values, and their usual distance from it: 0 and 1 for map=whitened
spread: 64.0
fixed_norm_from: 1.0  # the share of the steps after which batch normalisation stops following the batch
