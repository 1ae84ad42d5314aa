# Built-in parts, whose stored options must still be those that this spec gives.
problems: [{name: star, compose: {groups: [[0, 1, 2], [0, 3, 4]], rotate: false}, groups: [[0, 1, 2], [0, 3, 4]]}]
algorithms:
  - auto
  - {name: mine, base: cc-overlap, shared: all, generations: 2, schedule: "beam.py:in_turn"}
grouping: {methods: [overlap]}
runs: 1
budget: 150
