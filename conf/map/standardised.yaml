# The pixels without the clip's mean, over its deviation.
builder: rppg_dl.data.maps.pixels.standardised_map
region: face
grid: [8, 8]
fps: 30.0
frames: 180
crop_px: 72
crop: box  # rPPG-Toolbox's; or moving_box, or the tracked face
