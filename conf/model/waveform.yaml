_target_: rppg_dl.models.networks.waveform.WaveformNet
width: 44
heads: 12
dilations: [[1, 3], [1, 6], [1, 3, 9], [1, 3, 9, 1]]
