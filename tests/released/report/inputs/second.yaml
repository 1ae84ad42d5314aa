problems:
  - {benchmark: cec2010/f1, dimension: [4, 8]}
  - {benchmark: cec2010/f2, dimension: 4, instance: [1, 2]}
algorithms:
  - {name: fragile, function: "models.py:wander", step: 0.01}
runs: 2
budget: 500*D
