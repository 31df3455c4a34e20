# Scoring methods on a dataset: see docs/evaluation.md.
defaults:
  - _self_
  - data: none
  - method: network
  - stages: [detector, registration, filter, extractor, motion_filter, tracker]
  - experiment: null

checkpoint: null  # a .ckpt or .onnx file for the network; null: the shipped weights
methods: null  # several in one run, in place of method: [pos,chrom], or all
output_dir: null  # null: a dated folder under outputs/
overwrite: false  # whether a run already in output_dir may be replaced

# Set by experiments.
comparison: null
toolbox: null

hydra:
  help:
    template: |
      usage: rppg-dl evaluate [KEY=VALUE ...] [--multirun] [--config-dir DIR] [--cfg job]

      Score methods on a dataset. Writes metrics.json, predictions.csv, report.html and config.yaml.

        data=NAME data.root=PATH        the dataset, such as ubfc, pure or manifest
        method=NAME                     a method from `rppg-dl list`; the default is the shipped network
        methods=[NAME,NAME]             several methods in one run, or all
        checkpoint=FILE                 a network that you trained
        method.KIND=NAME                swap a component: method.tracker=me 'method.filters=[df]'
        stages.KIND.NAME.OPTION=VALUE   change a component's option: stages.filter.df.frequency_hz=2
        experiment=NAME                 yang, zhu, zhu_networks, subramaniam, abdulrahman, all_methods,
                                        motion or toolbox
        output_dir=DIR                  the default is a dated folder under outputs/
        overwrite=true                  replace the run in output_dir

        --multirun, -m                  one run for each value of a list: method=pos,chrom
        --config-dir DIR                also look in DIR for methods, datasets and experiments
        --cfg job                       print every setting and stop
