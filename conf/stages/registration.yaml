# Classes whose instances follow one face: see rppg_dl.face.components.Registration.
registration:
  skin:
    _target_: rppg_dl.face.registration.skin.Skin
  klt:
    _target_: rppg_dl.face.registration.klt.Klt
  fixed_box:
    _target_: rppg_dl.face.registration.per_frame.FixedBox
  fd:
    _target_: rppg_dl.face.registration.per_frame.FaceDetection
    steady_view: true
  fsd:
    _target_: rppg_dl.face.registration.per_frame.SkinDetection
    steady_view: true
  gtc:
    _target_: rppg_dl.face.registration.point_tracking.GeometricTracking
  klt_no_recovery:
    _target_: rppg_dl.face.registration.point_tracking.KltWithoutRecovery
  klt_recovery:
    _target_: rppg_dl.face.registration.point_tracking.KltWithRecovery
    threshold: 0.6  # share of the points below which they are sought again
    interval_s: 0.5
  lucas_kanade:
    _target_: rppg_dl.face.registration.dense.DenseFlow
    method: lucas_kanade
    segment_s: 1.5
    rough: detection  # or klt
    steady_view: true
    window_px: 3.0
  horn_schunck:
    _target_: rppg_dl.face.registration.dense.DenseFlow
    method: horn_schunck
    segment_s: 1.5
    rough: detection
    steady_view: true
    alpha: 15.0  # smoothness
  farneback:
    _target_: rppg_dl.face.registration.dense.DenseFlow
    method: farneback
    segment_s: 1.5
    rough: detection
    steady_view: true
  brox:
    _target_: rppg_dl.face.registration.dense.DenseFlow
    method: brox
    segment_s: 1.5
    rough: detection
    steady_view: true
    alpha: 80.0  # smoothness
    gamma: 100.0  # gradient constancy
    eta: 0.75  # ratio between the pyramid's levels
