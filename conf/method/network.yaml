defaults: [base]
name: network
description: The shipped network, or the one in a checkpoint
extractor: network
filters: auto  # those that the model was trained with; for a new model, DEFAULT_FILTERS in rppg_dl/config.py
