"""Studies that run unattended on a Ray cluster, through its Jobs API."""
