defaults: [base]
name: fingertip
description: The brightness of a fingertip on the lens
region: full
extractor: brightness
