defaults:
  - override /synth@_global_.synth: pictures
  - override /map@_global_.map: raw
_target_: rppg_dl.models.networks.factorizephys.FactorizePhys
crop_px: ${map.crop_px}
label: standardised  # or difference
width: 16
dropout: 0.1
fsam: training  # when the attention is used; or always, or never
