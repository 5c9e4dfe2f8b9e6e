"""AERMOD's error numbers for the stops that are worded in two ways.

Most findings give the number in their cause. Those below can also come up while a listing is
read, as when a file beside it has changed since the run. AERMOD did not report them then, so
their causes are written without a number, and `with_error_numbers` adds it for input files.
"""

from dataclasses import replace

from emisfact.common.messages import Problem

_BY_CODE = {
    "aermod-missing-include": "E500",
    "aermod-unreadable-number": "E208",
    "aermod-missing-srcparam": "E130",
    "aermod-negative-dimension": "E209",
    "aermod-empty-polygon": "E266",
    "aermod-vertex-count": "E264, E265",
    "aermod-first-vertex": "E262",
    "aermod-too-few-factors": "E239",
    "aermod-too-many-factors": "E231",
    "aermod-negative-factor": "E209",
    "aermod-missing-hourly-file": "E500",
    "aermod-hourly-indent": "E100",
    "aermod-hourly-blank-line": "E384",
    "aermod-hourly-order": "E342, E455",
    "aermod-hourly-unreadable": "E208, E384",
    "aermod-hourly-mixed-forms": "E345",
    "aermod-hourly-negative-value": "E209",
    "aermod-hourly-swapped-exhaust": "E320",
    "aermod-hourly-no-period": "E580",
    "aermod-hourly-incomplete-hour": "E580",
    "aermod-hourly-other-hours": "E455, E580",
}


def with_error_numbers(finding: Problem) -> Problem:
    """Return the finding with AERMOD's numbers at the end of its cause, if its code has any."""
    if numbers := _BY_CODE.get(finding.code):
        return replace(finding, cause=f"{finding.cause.removesuffix('.')} ({numbers}).")
    return finding
