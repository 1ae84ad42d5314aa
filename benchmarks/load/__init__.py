"""The driver under the load of a large cluster, in this checkout and in another revision. Linux only.

    python -m benchmarks.load [MEASURE ...] [--before REVISION_OR_FOLDER] [--only before|after]

Every measure runs the real `lsgo` command. Ray is real, but private: it has one node, so the workers and the
S3 server compete with the driver for this machine's cores, and no message crosses a network. Each measure
says what else in it is real, and what is not.

"The driver" is the command's process, its child that is connected to Ray, and the mailbox. "Ray's daemons"
are the head's GCS and raylet. Here the raylet also serves every worker, which a real head's does not.
"""
