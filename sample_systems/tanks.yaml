# Three tanks, each draining into the next, and a pump that returns some of the water.
# States are deviations from the steady levels, in metres. Time is in minutes.
#
#   netcert hinf sample_systems/tanks.yaml    # the worst effect of the inflow on the lowest level
name: three tanks

subsystems:
  - name: upper
    A: [[-0.5]]              # drains at a rate in proportion to its level
    B: [[1.0]]               # the disturbance: extra inflow
  - name: middle
    A: [[-0.4]]
  - name: lower
    A: [[-0.8]]
    C: [[1.0]]               # the output: this level

edges:                       # rows are the states of `to`, columns those of `from`
  - {from: upper, to: middle, A: [[0.5]]}
  - {from: middle, to: lower, A: [[0.4]]}
  - {from: lower, to: upper, A: [[0.3]]}     # the pump
