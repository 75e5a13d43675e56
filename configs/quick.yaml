# A first look: the norm to within 10 %, or the best that is proved after 10 seconds.
gap: 0.1
time-limit: 10
