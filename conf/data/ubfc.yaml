# UBFC-rPPG, DATASET_1 and DATASET_2.
defaults: [base]
name: ubfc
_target_: rppg_dl.data.readers.ubfc.list_recordings
frame_times: labels  # or video: the file's own timestamps, which are all that predict has
