"""The tests' S3 server. It is loaded by its path, since the tests are no package."""

from importlib.util import module_from_spec, spec_from_file_location

from ..before_after import HERE

_spec = spec_from_file_location("s3_server", HERE / "tests" / "cluster" / "s3_server.py")
_module = module_from_spec(_spec)
_spec.loader.exec_module(_module)
ENVIRONMENT, S3Server = _module.ENVIRONMENT, _module.S3Server
