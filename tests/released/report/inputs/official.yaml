problems: [cec2010/f1, cec2010/f19]
algorithms: [decc-g]
runs: 2
budget: 3e6
