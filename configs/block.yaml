# The method of Zheng, Kamgarpour, Sootla and Papachristodoulou at their settings: a block-diagonal P,
# found by a first-order method on the cliques.
lyapunov: block
solver: admm
tol: 1e-4
max-iter: 2000
