problems:
  - name: shelf
    objective: "models.py:shelf"
    variables:
      boards: {lower: 2, upper: 5, integer: true, start: 4}
      depth: {values: [10, 20, 30], start: 30}
      wood: {choices: [oak, pine]}
    maximize: load
    constraints: ["cost <= 105"]
  - name: fit
    objective: "models.py:fit"
    variables: {k: {lower: 1e-3, upper: 10, scale: log}, w: {lower: 0, upper: 1, size: 6}}
    least_squares: r
algorithms: [auto]
runs: 1
budget: 150
