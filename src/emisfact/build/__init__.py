"""Writing a project's model input, and publishing it only if its proof holds.

Read it in this order, from the outside in:

- `scenarios`: the public functions, which stage every scenario and then publish all or none.
- `one_project`: all the outputs of one scenario, for each averaging time.
- `model_files`: one model's files, written and then proved from disk.
- `runs`: the same for the runs of the standards.
- `report`: the verdict, and the sections of a report. `outputs` writes it.
- `application`, `evidence`: one scenario's tables for the application, and for the QA appendix.
- `gis`: what the GIS files hold.
- `risk`: the file for a risk model, of all the scenarios and years.
- `last_build`, `stale_results`: what differs from the last build, and which results that outdates.
- `changes`: those differences, as the caller gets them.
- `result`: what the caller gets back.

A new output is named in `scenarios`, and written from `one_project`. A new model needs no change
here: see `models`.
"""

from emisfact.build.result import BuildResult
from emisfact.build.scenarios import build_project, build_scenarios

__all__ = ["BuildResult", "build_project", "build_scenarios"]
