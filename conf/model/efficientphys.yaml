defaults:
  - override /synth@_global_.synth: pictures
  - override /map@_global_.map: standardised
_target_: rppg_dl.models.networks.efficientphys.EfficientPhys
crop_px: ${map.crop_px}
label: difference  # or standardised
width: 32
dropout: 0.25
frame_depth: 10  # channels are shifted within groups of this many frames
