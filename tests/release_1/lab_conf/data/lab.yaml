defaults: [base]
name: lab
_target_: tests.release_1.lab.list_recordings
sample_hz: 20
