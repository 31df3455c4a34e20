# The pixels as they are, in 0-255.
builder: rppg_dl.data.maps.pixels.raw_map
region: face
grid: [8, 8]
fps: 30.0
frames: 160
crop_px: 72
crop: box  # rPPG-Toolbox's; or moving_box, or the tracked face
