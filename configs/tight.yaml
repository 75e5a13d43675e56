# A figure to publish: the norm to within 0.01 %. The time limit admits steps that the default skips.
gap: 1e-4
time-limit: 1800
