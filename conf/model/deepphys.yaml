defaults:
  - override /synth@_global_.synth: pictures
  - override /map@_global_.map: difference_and_standardised
_target_: rppg_dl.models.networks.deepphys.DeepPhys
crop_px: ${map.crop_px}
label: difference  # or standardised
width: 32
dropout: 0.25
