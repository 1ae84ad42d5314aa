"""Windows has no sessions and no signals for a process group. A job object ends a family there."""

import ctypes
import functools
import struct
from typing import Any

_EXTENDED_LIMITS = 9  # the kind of information that JOBOBJECT_EXTENDED_LIMIT_INFORMATION is
_LIMITS_LAYOUT = "16xI124x"  # that structure in a 64-bit process, with only its flags set
_KILL_ON_JOB_CLOSE = 0x2000
_SET_QUOTA_AND_TERMINATE = 0x0101  # the rights that it takes to put a process in a job


def end_with_this_process(pid: int) -> None:
    """Have Windows kill a process, and all that it starts from now on, however this process ends."""
    kernel, job = _own_job()
    process = kernel.OpenProcess(_SET_QUOTA_AND_TERMINATE, False, pid)
    kernel.AssignProcessToJobObject(job, process)  # it fails if the process has died already
    kernel.CloseHandle(process)


@functools.cache
def _own_job() -> tuple[Any, int]:
    """The system's library, and the one handle of a job, which stays open as long as this process lives."""
    kernel = vars(ctypes)["WinDLL"]("kernel32")
    job = kernel.CreateJobObjectW(None, None)
    limits = struct.pack(_LIMITS_LAYOUT, _KILL_ON_JOB_CLOSE)
    kernel.SetInformationJobObject(job, _EXTENDED_LIMITS, limits, len(limits))
    return kernel, job
