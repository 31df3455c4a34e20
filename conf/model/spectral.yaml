defaults:
  - override /map@_global_.map: pyramid
_target_: rppg_dl.models.networks.spectral.SpectralNet
width: 40
spectral_width: 24
heads: 8
rounds: 3
keeps_time: false  # true adds a step that puts each beat back where the skin shows it
context_s: 30.0  # read at once in prediction
