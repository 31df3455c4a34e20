# @package _global_
# Ends a stage once its validation loss has not fallen for `patience` validations.
callbacks:
  early_stopping:
    _target_: lightning.pytorch.callbacks.EarlyStopping
    monitor: validation_loss
    patience: 3
    min_delta: 0.0
# With the usual few validations, patience could never run out.
pretrain: {validations: 15}
finetune: {validations: 15}
