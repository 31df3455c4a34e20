defaults:
  - override /map@_global_.map: crops
_target_: rppg_dl.models.networks.physnet.PhysNet
width: 64
