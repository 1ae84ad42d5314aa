"""The Ray backend. `backend` is the driver's side, `session` talks to Ray, and `task` runs on nodes."""
