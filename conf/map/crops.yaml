# Aligned face crops for pixel networks.
builder: rppg_dl.data.maps.crops.crops_map
region: face
grid: [8, 8]
fps: 30.0
frames: 160
crop_px: 32
crop: face  # or rPPG-Toolbox's box, or moving_box
