problems:
  - {name: low, objective: "models.py:corner", dimension: 3, lower: -1, upper: 1, minimize: height,
     constraints: ["reach <= 0.2"]}
  - {name: high, objective: "models.py:corner", dimension: 3, lower: -1, upper: 1, maximize: height,
     constraints: ["reach <= 0.2"], minimum: 3}
  - {name: free, objective: "models.py:corner", dimension: 3, lower: -1, upper: 1, maximize: height}
algorithms:
  - {name: wide, function: "models.py:wander"}
  - {name: narrow, function: "models.py:wander", step: 0.03}
runs: 4
budget: 60
