# @package _global_
methods: all

comparison:
  title: Every method
  about: >-
    The first table compares like with like: one registration and one tracker for all. The second has the
    papers' whole systems, each with components of its own.
  tables:
    alike:
      title: One registration and one tracker
      metrics: [mae_bpm, reliable_percent]
      rows:
        network: {method: network}
        green: {method: green}
        ica: {method: ica}
        pca: {method: pca}
        chrom: {method: chrom}
        pbv: {method: pbv}
        pbv_regions: {method: pbv_regions}
        pos: {method: pos}
        sb: {method: sb}
        lgi: {method: lgi}
        omit: {method: omit}
        pos after df: {method: pos, filters: [df]}
    systems:
      title: The papers' whole systems
      metrics: [mae_bpm, reliable_percent]
      rows:
        pos_df: {method: pos_df}
        rls_ica: {method: rls_ica}
        green_wavelet: {method: green_wavelet}
        fitness: {method: fitness}
