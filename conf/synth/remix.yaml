# The physical generator, mixed with video that was rendered, encoded and read by our own front end.
_target_: rppg_dl.data.rendered.mixed_clips.generate
pulseless_share: 0.15
without: []  # parts to leave out of the physical generator
recordings: 500  # of 20 s, rendered once and kept in the trace cache
filmed_share: 0.3  # of the clips
held_out: false  # validation, calibration and the report set it, to draw on recordings never trained on
