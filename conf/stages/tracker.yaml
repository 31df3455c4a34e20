# (spectrogram, pulse, *, fps) -> a rate for each window
tracker:
  amtc: {_target_: rppg_dl.classical.amtc.amtc, cost_per_bpm: 0.08}
  amtc_online: {_target_: rppg_dl.classical.amtc.amtc_online, cost_per_bpm: 0.08, delay_s: 0}
  amtc_zhu: {_target_: rppg_dl.classical.amtc.amtc_zhu, step_bpm: 1.0}
  me: {_target_: rppg_dl.classical.trackers.maximum_energy}
  beats: {_target_: rppg_dl.classical.beats.count_beats}
  particle_filter: {_target_: rppg_dl.classical.trackers.particle_filter, particles: 1000, step_bpm: 3.0}
  yaapt: {_target_: rppg_dl.classical.trackers.yaapt, candidates: 4, cost_per_bpm: 0.03}
  whole_clip: {_target_: rppg_dl.classical.trackers.whole_clip, low_bpm: 42, high_bpm: 240}
  me_zhu: {_target_: rppg_dl.classical.trackers.on_zhus_spectrogram, tracker: me}
  particle_filter_zhu: {_target_: rppg_dl.classical.trackers.on_zhus_spectrogram, tracker: particle_filter}
  yaapt_zhu: {_target_: rppg_dl.classical.trackers.on_zhus_spectrogram, tracker: yaapt}
