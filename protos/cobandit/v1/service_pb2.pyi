from cobandit.v1 import callers_pb2 as _callers_pb2
from cobandit.v1 import campaigns_pb2 as _campaigns_pb2
from cobandit.v1 import catalogue_pb2 as _catalogue_pb2
from cobandit.v1 import decisions_pb2 as _decisions_pb2
from cobandit.v1 import events_pb2 as _events_pb2
from cobandit.v1 import jobs_pb2 as _jobs_pb2
from cobandit.v1 import log_pb2 as _log_pb2
from cobandit.v1 import lookups_pb2 as _lookups_pb2
from cobandit.v1 import reports_pb2 as _reports_pb2
from cobandit.v1 import rules_pb2 as _rules_pb2
from google.protobuf import descriptor as _descriptor
from typing import ClassVar as _ClassVar

DESCRIPTOR: _descriptor.FileDescriptor
