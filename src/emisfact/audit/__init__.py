"""The mass and peak of each source in anyone's model input."""

from emisfact.audit.auditor import audit_file
from emisfact.audit.result import Audit

__all__ = ["Audit", "audit_file"]
