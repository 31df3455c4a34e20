# Each pixel's step to the next frame over their sum, scaled by the clip's deviation.
builder: rppg_dl.data.maps.pixels.difference_map
region: face
grid: [8, 8]
fps: 30.0
frames: 128
crop_px: 72
crop: box  # rPPG-Toolbox's; or moving_box, or the tracked face
