# Four rooms of a building. Each has two states: the temperature of its air and of its floor slab,
# in kelvin above the steady state. Time is in hours.
#
#   office ---- meeting       Inputs: heat from people and the sun, in kW.
#     |            |          Outputs: air temperatures.
#   hall ------ kitchen       The H-infinity norm is the worst warming, in K per kW.
#
#   netcert hinf sample_systems/rooms.yaml
name: four rooms

subsystems:
  - &room
    name: office
    A: [[-6.0, 3.0],         # the air loses 3 to the slab, 1 through each wall and 1 to outside
        [0.15, -0.15]]       # the slab is twenty times as slow
    B: [[10.0], [0.0]]
    C: [[1.0, 0.0]]
  - {<<: *room, name: meeting}
  - {<<: *room, name: kitchen, A: [[-7.5, 3.0], [0.15, -0.15]]}    # with an extractor fan
  - name: hall               # no input and no output
    A: [[-6.5, 3.0], [0.15, -0.15]]

edges:                       # a wall passes heat both ways, from air to air
  - {from: office, to: meeting, A: &wall [[1.0, 0.0], [0.0, 0.0]]}
  - {from: meeting, to: office, A: *wall}
  - {from: meeting, to: kitchen, A: *wall}
  - {from: kitchen, to: meeting, A: *wall}
  - {from: kitchen, to: hall, A: *wall}
  - {from: hall, to: kitchen, A: *wall}
  - {from: hall, to: office, A: *wall}
  - {from: office, to: hall, A: *wall}
