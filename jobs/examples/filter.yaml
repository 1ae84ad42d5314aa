# A low-pass filter, simulated by ngspice. docs/tutorial-simulation.md explains it.
problems:
  - name: filter
    command: [ngspice, -b, filter.cir]
    templates: {filter.cir: filter.template}
    variables:
      c1: {lower: 1e-9, upper: 1e-8, step: 1e-11, start: 2.2e-9}
      l2: {lower: 2e-6, upper: 3e-5, step: 1e-8, start: 1e-5}
      c3: {lower: 1e-9, upper: 1e-8, step: 1e-11, start: 4.7e-9}
    outputs:
      loss: {take: all, count: 15}
      rejection: {take: all, count: 3}
    fail_on: 'simulation\(s\) aborted'
    minimize: max(loss)
    constraints: ["rejection >= 25"]
    keep: [response.txt]
    workers: 2
    timeout: 1m
    on_error: skip
algorithms: [auto]
runs: 1
budget: 1000
