defaults: [pos]
name: ratio
description: Red over green, with the rest of POS's method around it
extractor:
  _target_: my_lab.stages.red_over_green
