# Aligned face crops for pixel networks. Generated clips are painted from the grid's colours.
builder: rppg_dl.data.maps.crops.crops_map
region: face
grid: [8, 8]
fps: 30.0
frames: 160
crop_px: 32
