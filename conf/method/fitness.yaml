defaults: [base]
name: fitness
description: Brox flow, POS, NLMS and AMTC, for exercise (Zhu et al. 2025)
registration: brox
region: cheeks
filters: [detrend]
extractor: pos
motion_filter: nlms
tracker: amtc_zhu
