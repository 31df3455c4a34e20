# What every dataset takes. Any further key in a dataset's file goes to its reader.
name: custom
_target_: null  # the reader: (root, **options) -> list[Recording]
root: null
workers: null  # processes that extract traces; null: one per core, up to 8; 0: none, for debugging
where: {}  # keep only recordings with these attributes: +data.where.activity=[steady,talking]
exclude: []  # names of recordings or subjects
segment_s: null  # cut each recording into parts this long, which count as recordings of its subject
light_change: null  # simulated light on top of the frames: the share by which it wanders, such as 0.02
exercise:  # simulated motion on top of the frames
  shading: null  # share of the light that swings with the stride, such as 0.005; null: off
  stride_hz: [1.0, 3.0]
  bend: 0.0  # up to 1: how far the shading is from a linear function of the movement
  seed: 0
