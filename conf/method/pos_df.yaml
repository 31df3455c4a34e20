defaults: [base]
name: pos_df
description: Derivative filter, POS and the spectral maximum (Yang et al. 2019)
registration: klt
filters: [df]
extractor: pos
tracker: me
