problems:
  - name: beam
    objective: "beam.py:drawn"
    variables: beam.csv
    maximize: payload
    constraints: [mass <= 32, sag <= 4, sound]
    history: true
    keep: [drawing.txt]
algorithms: ["beam.py:wander"]
runs: 1
budget: 100
