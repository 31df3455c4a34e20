defaults:
  - _self_
  - data: none
  - optional test_data: none  # any option of `data`, to test on another dataset
  - data@test_data: ${test_data}
  - split: kfold
  - synth: physical
  - map: whitened  # unless the model's config names its own, as resnet18's does
  - model: resnet18
  - method: network
  - stages: [detector, registration, filter, extractor, motion_filter, tracker]
  - trainer: single
  - logger: csv
  - callbacks: null  # early_stopping, model_checkpoint, lr_monitor, or a list of them
  - experiment: null

seed: 0
output_dir: null  # null: a dated folder under outputs/
overwrite: false
resume: false  # go on in output_dir, with the same settings
checkpoint: null  # a pretrained model.ckpt, or `shipped`: replaces model, map and the first two stages
fold: all  # or one fold's number, or `final`, to spread a run over a sweep
gather: null  # the folder of such a sweep, whose finished folds are taken over
random_clips: 0  # if not 0, a video's rate is the mean over this many random clips
example_video: true  # end by reading a simulated video with the new model
study: null  # variants to compare in one report: see conf/experiment/stage_ablation.yaml
callbacks: {}  # any of Lightning's or your own: +callbacks.NAME._target_=DOTTED.PATH

# Stage 1. It is skipped for networks that have no ResNet-18 backbone.
imagenet:
  enabled: true
  weights: null  # null: download them; or a file; or `stand_in` for random ones

# Stage 2, on generated clips. conf/model/resnet18.yaml has the default network's own schedule.
pretrain:
  enabled: true
  steps: 600
  batch_size: 8  # over all devices together
  optimizer: adamw  # or soap, or a dotted path such as torch.optim.SGD
  lr: 1.0e-3
  schedule: cosine  # or constant, or a dotted path such as torch.optim.lr_scheduler.OneCycleLR
  warmup_share: 0.05
  weight_decay: 0.01
  max_gradient_norm: 1.0  # null: no clipping
  validations: 3  # how often; the weights with the lowest validation loss are kept
  validation_clips: 128
  loss: null  # null: the network's own; or a dotted path such as torch.nn.L1Loss
  freeze: []  # layers or parameters that are not trained, such as [backbone.conv1,'backbone.layer1*']
  lengths_s: []  # of the clips in each step, in turn; []: the map's own
  repeats: 1  # how often each clip is used, which saves the time to make new ones
  start_from: null  # a model.ckpt pretrained on generated clips, whose weights replace the random ones that they fit

# Stage 3, on the recordings of `data`.
finetune:
  enabled: true
  steps: 150
  batch_size: 8
  optimizer: adamw
  lr: 1.5e-4
  schedule: cosine
  warmup_share: 0.1
  weight_decay: 0.01
  max_gradient_norm: 1.0
  validations: 3
  validation_clips: 64
  loss: null
  freeze: []
  stretch_share: 0.6  # of the recorded clips, played at another speed to cover other rates
  speeds: [0.6, 2.0]
  flip: true  # mirror half of the clips left to right
  synthetic_share: 0.3  # of the clips, taken from the generator
  clips_per_recording: null  # null: every clip is new; a number: a fixed set
  epochs: null  # passes over that fixed set, in place of `steps`
  final: true  # after the folds, fit model.ckpt on all subjects

# Stage 4, on the recordings of `data` that have no ground truth: see conf/experiment/adapt.yaml.
adapt:
  enabled: true
  objective: teacher  # or pos, sinc, contrast_phys, or the dotted path of your own
  ignore_labels: false  # true: the recordings with a ground truth train too, and it is only scored against
  rounds: 4  # each makes the pseudo-labels anew
  steps: 75  # of each round
  batch_size: 16
  optimizer: {_target_: soap, max_precondition_dim: 128}  # the limit keeps ResNet-18's wide layers cheap
  lr: 1.5e-3
  schedule: cosine
  warmup_share: 0.1
  weight_decay: 0.01
  max_gradient_norm: 1.0
  validations: 1
  validation_clips: 256
  loss: null  # of the clips that have a label or a pseudo-label
  freeze: []
  copies: 2  # harder copies of each recording
  stretch_share: 0.9
  speeds: [0.6, 1.4]
  flip: true
  synthetic_share: 0.25
  export: true  # also write model.onnx, which takes about a minute
  min_reliable_s: 30.0  # with less reliable video than this there is nothing to learn from

# Generated recordings that `quality` is fitted on, and others for the report of a run without data.
calibration:
  recordings: 160
  no_pulse_recordings: 48
  duration_s: 20.0
  weigh: []  # any of the long_ features in rppg_dl/vitals/features.py, which need long recordings
  ignore: []  # features to give no weight
held_out:
  recordings: 40
  no_pulse_recordings: 10
  duration_s: 20.0
