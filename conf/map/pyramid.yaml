# The face at three scales, the background and the head's motion, in absolute units.
builder: rppg_dl.data.maps.pyramid.pyramid_map
region: face
grid: [8, 8]
fps: 30.0
frames: 300
crop_px: 0
