# Four trucks behind a leader that cruises at constant speed. Each keeps a gap of one second.
# States: gap error (m), speed (m/s) and acceleration (m/s^2), as deviations from cruising.
# Inputs are gusts and slopes, and outputs are the gap errors.
#
#   netcert h2 sample_systems/platoon.yaml
name: four trucks

subsystems:
  - &truck
    name: first
    A: [[0, -1, -1],         # gap error' = speed ahead - speed - headway * acceleration
        [0, 0, 1],
        [5, -5, -5]]         # unit gains on gap error and relative speed, with a lag of 0.2 s
    B: [[0], [0], [5]]
    C: [[1, 0, 0]]
  - {<<: *truck, name: second}
  - {<<: *truck, name: third}
  - {<<: *truck, name: fourth}

edges:                       # each truck sees only the speed of the one ahead
  - {from: first, to: second, A: &radar [[0, 1, 0], [0, 0, 0], [0, 5, 0]]}
  - {from: second, to: third, A: *radar}
  - {from: third, to: fourth, A: *radar}
