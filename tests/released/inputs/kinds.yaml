# Each kind of problem. A stored trial holds its settings, which must still be those that this spec gives.
problems:
  - {name: chain, compose: {groups: [3, 3], base: schwefel, overlap: 1, weights: [1, 4]}, instance: 2}
  - {name: fit, objective: "beam.py:misfit", args: {scale: 2}, least_squares: residuals, noisy: true,
     lower: box.csv, upper: box.csv, x0: box.csv, integer: [false, true, false], minimum: 0, target: 1e-9}
  - name: filter
    command: [sh, deck.sh]
    templates: {deck.txt: deck.template}
    variables: {r1: {lower: 1, upper: 1e3, scale: log}, taps: {lower: 0, upper: 1, size: 2}}
    x0: [{r1: 10, taps: [0, 1]}, {r1: 100, taps: 0.5}]
    minimize: ripple
    constraints: [gain  >=  20]
    history: false
algorithms:
  - {function: "beam.py:wander", sweep: {batch: [3]}}
runs: 1
budget: 3*D
seed: 8
