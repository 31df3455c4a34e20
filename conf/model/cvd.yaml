defaults:
  - override /map@_global_.map: mstmap
_target_: rppg_dl.models.networks.cvd.CVD
width: 64
wave_weight: 2.0
reconstruction_weight: 1.0
cross_weight: 0.2
