# What a method is made of, and the defaults. Component names are entries in conf/stages.
name: ???
description: ???
detector: viola_jones
registration: skin
region: face  # or cheeks: a network brings its own. full or [X,Y,W,H] seeks no face
grid: [8, 8]  # a network brings its own, unless its map is the pyramid
filters: []
extractor: ???
motion_filter: none
tracker: amtc
window_s: 10  # of each reported rate, from 5 to 60
