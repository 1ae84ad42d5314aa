problems:
  - {name: chain, compose: {groups: [6, 6], base: schwefel, overlap: 2}}
  - {name: apart, compose: {groups: [4, 4], base: schwefel}}
algorithms:
  - {name: mine, grouping: overlap, schedule: "models.py:favour", optimizer: sansde, population: 10,
     generations: 4}
grouping: {methods: [overlap, dg], epsilons: [0.1, 0.001]}
runs: 2
budget: 1000
