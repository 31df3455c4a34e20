# @package _global_
# Teach the shipped model, or the one in checkpoint=, from the videos or traces under data.root. No label is read.
defaults:
  - override /data: folder

checkpoint: shipped
finetune: {enabled: false}
adapt: {ignore_labels: true}
