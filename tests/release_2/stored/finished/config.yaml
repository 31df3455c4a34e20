seed: 0
output_dir: finished
overwrite: false
resume: false
checkpoint: null
fold: all
gather: null
random_clips: 0
study: null
imagenet:
  enabled: true
  weights: null
pretrain:
  enabled: true
  steps: 150
  batch_size: 4
  optimizer: soap
  lr: 0.01
  schedule: cosine
  warmup_share: 0.05
  weight_decay: 0.01
  max_gradient_norm: 1.0
  validations: 1
  validation_clips: 4
  lengths_s: []
  repeats: 1
finetune:
  enabled: true
  steps: 4
  batch_size: 2
  optimizer: soap
  lr: 0.00015
  schedule: cosine
  warmup_share: 0.1
  weight_decay: 0.01
  max_gradient_norm: 1.0
  validations: 2
  validation_clips: 2
  stretch_share: 0.6
  speeds:
  - 0.6
  - 2.0
  flip: true
  synthetic_share: 0.3
  clips_per_recording: null
  epochs: null
  final: false
calibration:
  recordings: 3
  no_pulse_recordings: 1
  duration_s: 10
held_out:
  recordings: 1
  no_pulse_recordings: 0
  duration_s: 10
data:
  name: manifest
  _target_: rppg_dl.data.readers.manifest.list_recordings
  root: videos/manifest.csv
  workers: 0
  where: {}
  exclude: []
  segment_s: null
  light_change: null
  exercise:
    shading: null
    stride_hz:
    - 1.0
    - 3.0
    bend: 0.0
    seed: 0
  encoding: null
test_data:
  name: none
  _target_: null
split:
  kind: kfold
  folds: 2
  validation_share: 0.2
  train_share: 1.0
  seed: 0
synth:
  _target_: rppg_dl.synth.traces.physical.generate
  pulseless_share: 0.15
  without: []
map:
  builder: rppg_dl.data.maps.pyramid.pyramid_map
  region: face
  grid:
  - 2
  - 2
  fps: 30.0
  frames: 300
  crop_px: 0
model:
  _target_: rppg_dl.models.networks.spectral.SpectralNet
  width: 8
  spectral_width: 4
  heads: 4
  rounds: 1
method:
  name: network
  description: The shipped network, or the one in a checkpoint
  detector: viola_jones
  registration: skin
  region: face
  grid:
  - 8
  - 8
  filters:
  - motion_regression
  extractor: network
  motion_filter: none
  tracker: amtc
stages:
  detector:
    viola_jones:
      _target_: rppg_dl.face.detectors.viola_jones.ViolaJones
      weights: null
    yunet:
      _target_: rppg_dl.face.detectors.yunet.YuNet
      weights: null
      threshold: 0.7
    face_alignment:
      _target_: rppg_dl.face.detectors.fan.FaceAlignment
      weights: null
      box_weights: null
      threshold: 0.5
      device: cpu
    faster_rcnn:
      _target_: rppg_dl.face.detectors.faster_rcnn.FasterRcnn
      weights: null
      threshold: 0.7
      device: cpu
  registration:
    skin:
      _target_: rppg_dl.face.registration.skin.Skin
    klt:
      _target_: rppg_dl.face.registration.klt.Klt
    fixed_box:
      _target_: rppg_dl.face.registration.per_frame.FixedBox
    fd:
      _target_: rppg_dl.face.registration.per_frame.FaceDetection
      steady_view: true
    fsd:
      _target_: rppg_dl.face.registration.per_frame.SkinDetection
      steady_view: true
    gtc:
      _target_: rppg_dl.face.registration.point_tracking.GeometricTracking
    klt_no_recovery:
      _target_: rppg_dl.face.registration.point_tracking.KltWithoutRecovery
    klt_recovery:
      _target_: rppg_dl.face.registration.point_tracking.KltWithRecovery
      threshold: 0.6
      interval_s: 0.5
    lucas_kanade:
      _target_: rppg_dl.face.registration.dense.DenseFlow
      method: lucas_kanade
      segment_s: 1.5
      rough: detection
      steady_view: true
      window_px: 3.0
    horn_schunck:
      _target_: rppg_dl.face.registration.dense.DenseFlow
      method: horn_schunck
      segment_s: 1.5
      rough: detection
      steady_view: true
      alpha: 15.0
    farneback:
      _target_: rppg_dl.face.registration.dense.DenseFlow
      method: farneback
      segment_s: 1.5
      rough: detection
      steady_view: true
    brox:
      _target_: rppg_dl.face.registration.dense.DenseFlow
      method: brox
      segment_s: 1.5
      rough: detection
      steady_view: true
      alpha: 80.0
      gamma: 100.0
      eta: 0.75
  filter:
    detrend:
      _target_: rppg_dl.classical.filters.detrend
      cutoff_hz: 0.4
    bandpass:
      _target_: rppg_dl.classical.filters.bandpass
      low_hz: 0.7
      high_hz: 4.0
    asf:
      _target_: rppg_dl.classical.filters.amplitude_selective
      max_amplitude: 0.002
      floor: 0.0001
      window_s: 6.4
    df:
      _target_: rppg_dl.classical.filters.derivative
      frequency_hz: 1.65
    partition_mean:
      _target_: rppg_dl.classical.filters.partition_mean
      partition_s: 0.5
    wavelet:
      _target_: rppg_dl.classical.filters.wavelet_denoise
      wavelet: sym8
      levels: 5
    lms:
      _target_: rppg_dl.classical.adaptive.lms
      taps: 8
      step: 0.1
    rls:
      _target_: rppg_dl.classical.adaptive.rls
      memory_s: 10.0
    motion_regression:
      _target_: rppg_dl.classical.motion.motion_regression
      taps: 9
      window_s: 30.0
    curved_regression:
      _target_: rppg_dl.classical.motion.motion_regression
      taps: 9
      window_s: 30.0
      curved: true
    stride_regression:
      _target_: rppg_dl.classical.motion.motion_regression
      taps: 9
      window_s: 30.0
      curved: true
      strides_only: true
  extractor:
    network: {}
    green:
      _target_: rppg_dl.classical.projections.green
    ica:
      _target_: rppg_dl.classical.separation.ica
    pca:
      _target_: rppg_dl.classical.separation.pca
    chrom:
      _target_: rppg_dl.classical.projections.chrom
      window_s: 1.6
    pbv:
      _target_: rppg_dl.classical.projections.pbv
      window_s: 3.2
    pbv_regions:
      _target_: rppg_dl.classical.projections.pbv_regions
      window_s: 3.2
    pos:
      _target_: rppg_dl.classical.projections.pos
      window_s: 1.6
    sb:
      _target_: rppg_dl.classical.projections.sub_band
      window_s: 6.4
    lgi:
      _target_: rppg_dl.classical.projections.lgi
      window_s: 10.0
    omit:
      _target_: rppg_dl.classical.projections.omit
      window_s: 10.0
    brightness:
      _target_: rppg_dl.classical.fingertip.brightness
    ica_green:
      _target_: rppg_dl.classical.separation.ica
      source: green
    green_unfiltered:
      _target_: rppg_dl.classical.projections.green
      band_pass: false
    ica_unfiltered:
      _target_: rppg_dl.classical.separation.ica
      band_pass: false
    pos_unfiltered:
      _target_: rppg_dl.classical.projections.pos
      window_s: 1.6
      band_pass: false
  motion_filter:
    nlms:
      _target_: rppg_dl.classical.adaptive.nlms
      taps: 8
      step: 0.1
      gate: true
      band_pass: true
    nlms_zhu:
      _target_: rppg_dl.classical.adaptive.nlms
      taps: 8
      step: 0.1
      gate: false
      band_pass: false
  tracker:
    amtc:
      _target_: rppg_dl.classical.amtc.amtc
      cost_per_bpm: 0.08
    amtc_online:
      _target_: rppg_dl.classical.amtc.amtc_online
      cost_per_bpm: 0.08
      delay_s: 0
    amtc_zhu:
      _target_: rppg_dl.classical.amtc.amtc_zhu
      step_bpm: 1.0
    me:
      _target_: rppg_dl.classical.trackers.maximum_energy
    beats:
      _target_: rppg_dl.classical.beats.count_beats
    particle_filter:
      _target_: rppg_dl.classical.trackers.particle_filter
      particles: 1000
      step_bpm: 3.0
    yaapt:
      _target_: rppg_dl.classical.trackers.yaapt
      candidates: 4
      cost_per_bpm: 0.03
    whole_clip:
      _target_: rppg_dl.classical.trackers.whole_clip
      low_bpm: 42
      high_bpm: 240
    me_zhu:
      _target_: rppg_dl.classical.trackers.on_zhus_spectrogram
      tracker: me
    particle_filter_zhu:
      _target_: rppg_dl.classical.trackers.on_zhus_spectrogram
      tracker: particle_filter
    yaapt_zhu:
      _target_: rppg_dl.classical.trackers.on_zhus_spectrogram
      tracker: yaapt
trainer:
  accelerator: cpu
  devices: 1
  num_nodes: 1
  strategy: ddp
  precision: auto
  workers: 0
  threads: 1
  save_every_s: 0
logger:
  _target_: lightning.pytorch.loggers.CSVLogger
started_with:
  overrides:
  - data=manifest
  - data.root="videos/manifest.csv"
  - data.workers=0
  - trainer.accelerator=cpu
  - trainer.workers=0
  - trainer.threads=1
  - trainer.save_every_s=0
  - pretrain.batch_size=4
  - pretrain.validations=1
  - pretrain.validation_clips=4
  - finetune.steps=4
  - finetune.batch_size=2
  - finetune.validations=2
  - finetune.validation_clips=2
  - calibration.recordings=3
  - calibration.no_pulse_recordings=1
  - calibration.duration_s=10
  - held_out.recordings=1
  - held_out.no_pulse_recordings=0
  - held_out.duration_s=10
  - split.folds=2
  - map.grid=[2,2]
  - finetune.final=false
  - pretrain.steps=150
  - pretrain.lr=0.01
  - pretrain.optimizer=soap
  - finetune.optimizer=soap
  - model=spectral
  - model.width=8
  - model.spectral_width=4
  - model.heads=4
  - model.rounds=1
  - output_dir="finished"
  submission: null
