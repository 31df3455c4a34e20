# For RhythmNet: YUV of 5x5 regions, over six windows of 10 s that are half a second apart.
builder: rppg_dl.data.maps.mstmap.yuv_map
region: face
grid: [5, 5]
fps: 30.0
frames: 375
crop_px: 0
