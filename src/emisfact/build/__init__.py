"""Writing a project's model input, and publishing it only if its proof holds."""

from emisfact.build.result import BuildResult
from emisfact.build.scenarios import build_project, build_scenarios

__all__ = ["BuildResult", "build_project", "build_scenarios"]
