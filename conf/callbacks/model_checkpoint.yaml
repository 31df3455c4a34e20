# Lightning's own checkpoints, in stages/NAME/checkpoints. Resuming and `predict` do not need them.
model_checkpoint:
  _target_: lightning.pytorch.callbacks.ModelCheckpoint
  monitor: validation_loss
  save_top_k: 1
  save_last: true
