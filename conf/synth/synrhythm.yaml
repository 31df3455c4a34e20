# The formula of Niu et al. (2018). The paper gives neither of these values.
_target_: rppg_dl.synth.traces.synrhythm.generate
step_probability: 0.5
noise_sd: 0.1
