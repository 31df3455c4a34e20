defaults:
  - override /synth@_global_.synth: pictures
  - override /map@_global_.map: difference
_target_: rppg_dl.models.networks.physnet_toolbox.ToolboxPhysNet
label: difference  # or standardised
width: 64
