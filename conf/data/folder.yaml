# Any tree of videos or trace files, without labels. The first folder below data.root is the subject.
defaults: [base]
name: folder
_target_: rppg_dl.data.readers.folder.list_recordings
fps: null  # for folders of frames and trace files that have no times
