# One SLURM job for each run of a sweep. Training has one task for each GPU; `evaluate` has one task and no GPU.
defaults: [submitit_slurm]
partition: null
timeout_min: 240
nodes: ${oc.select:trainer.num_nodes,1}
tasks_per_node: ${oc.select:trainer.devices,1}
gpus_per_node: ${oc.select:trainer.devices,null}
cpus_per_task: 8
mem_gb: 32
max_num_timeout: 3  # how often a job that runs out of time is queued again; after pre-emption it always is
