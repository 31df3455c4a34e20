# As `difference`, at PhysFormer's size.
builder: rppg_dl.data.maps.pixels.difference_map
region: face
grid: [8, 8]
fps: 30.0
frames: 160
crop_px: 128
crop: box  # rPPG-Toolbox's; or moving_box, or the tracked face
