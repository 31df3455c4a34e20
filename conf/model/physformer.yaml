defaults:
  - override /synth@_global_.synth: pictures
  - override /map@_global_.map: difference_128
_target_: rppg_dl.models.networks.physformer.PhysFormer
label: difference  # or standardised
width: 96
depth: 12
heads: 4
patch: 4  # a token's side, in cells of 8 pixels
theta: 0.7
dropout: 0.1
late_from: 0.5  # the share of a stage after which the loss turns from the wave to its spectrum
