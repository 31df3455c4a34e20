# Curves in stages/NAME, for `tensorboard --logdir OUTPUT_DIR`. It needs `pip install tensorboard`.
_target_: lightning.pytorch.loggers.TensorBoardLogger
default_hp_metric: false
