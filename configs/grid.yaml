# Power grids and other networks of oscillators, whose Lyapunov function must couple neighbours.
lyapunov: neighbors
solver: ipm
