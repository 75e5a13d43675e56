# The graph in Figure 1 of Zheng, Kamgarpour, Sootla and Papachristodoulou, "Scalable analysis of
# linear networked systems via chordal decomposition", with a damped oscillator at each node.
#
#       1          The cycle 1-3-5-4 has no chord. One fill edge makes the graph chordal,
#      / \         with three cliques of three nodes.
#     3   4
#    / \ /           netcert inspect sample_systems/five_nodes.yaml
#   2---5
name: five nodes

subsystems:
  - &oscillator {name: "1", A: [[-1, 2], [-2, -1]], B: [[0], [1]], C: [[1, 0]]}
  - {<<: *oscillator, name: "2"}
  - {<<: *oscillator, name: "3"}
  - {<<: *oscillator, name: "4"}
  - {<<: *oscillator, name: "5"}

edges:                       # the analysis ignores the direction of an edge when it forms cliques
  - {from: "1", to: "3", A: &link [[0, 0], [0.5, 0]]}
  - {from: "3", to: "2", A: *link}
  - {from: "2", to: "5", A: *link}
  - {from: "3", to: "5", A: *link}
  - {from: "5", to: "4", A: *link}
  - {from: "4", to: "1", A: *link}
