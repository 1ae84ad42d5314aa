"""The errors that the command line shows without a traceback."""


class StudyError(Exception):
    """A spec, folder or cluster that cannot be used. The message says where, what and how to mend it."""


class AnotherStudy(StudyError):
    """A study's default folder belongs to an unrelated one of the same name."""
