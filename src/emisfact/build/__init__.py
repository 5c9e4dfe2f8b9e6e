"""Write a project's model input, read it back, and publish it only if the mass is right."""

from emisfact.build.run import OUTPUTS, BuildResult, build_project, build_scenarios, dry_run

__all__ = ["OUTPUTS", "BuildResult", "build_project", "build_scenarios", "dry_run"]
