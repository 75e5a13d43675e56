# A shower whose user reacts too strongly. Each part is stable alone, but the loop oscillates and
# grows: three equal lags allow a loop gain below 8, and this one has 10. Time is in seconds.
#
#   netcert stability sample_systems/unstable.yaml    # exits with status 1
name: impatient shower

subsystems:
  - name: valve
    A: [[-1.0]]
    B: [[1.0]]               # the disturbance: a change in the supply temperature
  - name: pipe
    A: [[-1.0]]
  - name: skin
    A: [[-1.0]]
    C: [[1.0]]

edges:
  - {from: valve, to: pipe, A: [[1.0]]}
  - {from: pipe, to: skin, A: [[1.0]]}
  - {from: skin, to: valve, A: [[-10.0]]}    # try -4.0
