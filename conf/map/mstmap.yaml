# Niu et al. (2020): RGB and YUV of every combination of six face regions.
builder: rppg_dl.data.maps.mstmap.mstmap
region: face
grid: [8, 8]
fps: 30.0
frames: 300
crop_px: 0
