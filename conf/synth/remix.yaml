# The physical generator, mixed with video that was rendered, encoded and read by our own front end.
_target_: rppg_dl.data.rendered.mixed_clips.generate
pulseless_share: 0.15
without: []  # parts to leave out of the physical generator
recordings: 500  # of 20 s, rendered once and kept in the trace cache
filmed_share: 0.3  # of the clips
held_out: false  # validation, calibration and the report set it, to draw on recordings never trained on
shared_recordings: 168  # a second bank, of seated people in heavily compressed files
shared_share: 0.0  # of the filmed clips; at 0 that bank is not rendered
uneven_share: 0.0  # of the other hearts, drawn beat by beat: deep swings, premature beats, irregular rhythms
faint_share: 0.0  # of all clips, with every change of colour scaled down
still_share: 0.0  # of all clips, with a motionless face and a clear, mostly steady pulse
