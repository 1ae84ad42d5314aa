problems:
  - {benchmark: cec2010/f1, dimension: [4, 8]}
  - {benchmark: cec2010/f2, dimension: 4, instance: [1, 2]}
algorithms:
  - {base: decc-g, sweep: {population: [10, 20]}}
  - {name: fragile, function: "models.py:fragile"}
runs: 5
budget: 500*D
