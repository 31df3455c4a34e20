# @package _global_
comparison:
  title: Simulated motion
  about: >-
    Each recording gets exercise-like movement at its own stride in the range data.exercise.stride_hz, and
    skin-coloured shading locked to that stride. ME is the spectral maximum. Regression is the filter
    motion_regression, which acts on the traces; NLMS acts on the pulse.
  tables:
    ablation:
      title: What each component adds
      name: "{row} ({column})"
      metrics: [mae_bpm, reliable_percent, reliable_gross_errors_percent]
      rows:
        Default method: {method: network}
        POS + ME: {method: pos, filters: [], motion_filter: none, tracker: me}
        POS + AMTC: {method: pos, filters: [], motion_filter: none, tracker: amtc}
        POS + NLMS + ME: {method: pos, filters: [], motion_filter: nlms, tracker: me}
        POS + NLMS + AMTC: {method: pos, filters: [], motion_filter: nlms, tracker: amtc}
        Regression + POS + AMTC: {method: pos, filters: [motion_regression], motion_filter: none, tracker: amtc}
        Regression + POS + NLMS + AMTC:
          {method: pos, filters: [motion_regression], motion_filter: nlms, tracker: amtc}
        Network + ME: {method: network, filters: [], motion_filter: none, tracker: me}
        Network + AMTC: {method: network, filters: [], motion_filter: none, tracker: amtc}
        Network + NLMS + ME: {method: network, filters: [], motion_filter: nlms, tracker: me}
        Network + NLMS + AMTC: {method: network, filters: [], motion_filter: nlms, tracker: amtc}
        Regression + network + AMTC:
          {method: network, filters: [motion_regression], motion_filter: none, tracker: amtc}
        Regression + network + NLMS + AMTC:
          {method: network, filters: [motion_regression], motion_filter: nlms, tracker: amtc}
      columns:
        untouched: {data: {exercise: {shading: null}}}
        0.5% shading: {data: {exercise: {shading: 0.005}}}
        2% shading: {data: {exercise: {shading: 0.02}}}
        2% shading, bent: {data: {exercise: {shading: 0.02, bend: 1.0}}}
    spectra:
      title: With 0.5% shading
      name: "{row} (0.5% shading)"
      metrics: [mae_bpm, snr_db]
      spectrograms: true
      rows:
        POS + ME: {method: pos, filters: [], motion_filter: none, tracker: me, data: &shaded {exercise: {shading: 0.005}}}
        POS + NLMS + AMTC: {method: pos, filters: [], motion_filter: nlms, tracker: amtc, data: *shaded}
        Network + AMTC: {method: network, filters: [], motion_filter: none, tracker: amtc, data: *shaded}
        Default method: {method: network, data: *shaded}
