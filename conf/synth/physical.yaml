# A physical model of skin, motion, light and camera.
_target_: rppg_dl.synth.traces.physical.generate
pulseless_share: 0.15
without: []  # parts to leave out: see rppg_dl.synth.traces.physical.PARTS
