_target_: rppg_dl.models.networks.resnet.DistributionResNet
width_bpm: 2.0
wave_weight: 5.0
