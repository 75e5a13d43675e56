name: "=a pair, \"coupled\""
subsystems:
  - {name: first, A: [[-1.0]], B: [[1.0]]}
  - {name: second, A: [[-2.0]], C: [[1.0]]}
edges:
  - {from: first, to: second, A: [[1.0]]}
