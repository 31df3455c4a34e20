defaults:
  - override /map@_global_.map: chroma
_target_: tests.release_1.lab.Net
taps: 5
