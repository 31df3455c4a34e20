# @package _global_
# Tables III and IV and Fig. 6 of Niu et al. (2018) in one run, so that no variant is trained twice.
# Give data.segment_s=20 where each subject has one recording, or the two splits are the same.
defaults:
  - synrhythm_cpu

study:
  title: SynRhythm's stages, training sizes and splits
  variants:
    I videos only: {imagenet: false, pretrain: false}
    II ImageNet + videos: {pretrain: false}
    III ImageNet + synthetic + videos: {}
    III subject-exclusive: {split: {kind: kfold}}
    III half: {split: {train_share: 0.5}}
    I half: {imagenet: false, pretrain: false, split: {train_share: 0.5}}
    III quarter: {split: {train_share: 0.25}}
    I quarter: {imagenet: false, pretrain: false, split: {train_share: 0.25}}
