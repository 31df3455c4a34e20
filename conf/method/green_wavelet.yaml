defaults: [base]
name: green_wavelet
description: Partition means, wavelet denoising and green (Abdulrahman 2023)
registration: fixed_box
filters: [partition_mean, wavelet]
extractor: green
tracker: me
