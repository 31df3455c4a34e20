# @package _global_
# Zhu et al. (2025), section V-G. Give the network as checkpoint=FILE; experiment=zhu_training makes one.
method:
  registration: brox  # the paper gives both networks the aligned face
  filters: []

comparison:
  title: A network inside the modular system (Zhu et al. 2025)
  about: >-
    A network that draws the pulse takes the place of the regions and the projection, and NLMS and AMTC follow it.
    The paper does this with PhysNet and CVD.
  tables:
    modules:
      title: Section V-G
      level: within_recordings
      metrics: [error_rate_percent, rmse_bpm]
      spectrograms: true
      rows:
        No NLMS: {motion_filter: none}
        NLMS: {motion_filter: nlms_zhu}
      columns:
        ME: {tracker: me_zhu}
        AMTC: {tracker: amtc_zhu}
