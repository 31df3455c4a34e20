defaults:
  - override /map@_global_.map: yuv
_target_: rppg_dl.models.networks.rhythmnet.RhythmNet
width: 64  # any other needs imagenet.enabled=false
hidden: 1000
windows: 6
smooth_weight: 100.0
masked_share: 0.5
