"""From trials to their outcomes: the driver, its progress, the backends, and jobs on a cluster."""
