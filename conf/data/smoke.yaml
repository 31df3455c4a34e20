# The four generated subjects of experiment=smoke.
defaults: [generated]
subjects: 4
