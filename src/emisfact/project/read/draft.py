"""A draft's open questions, which stop everything that would use its numbers."""

from collections.abc import Sequence

from emisfact.common.messages import InputError, Problem, assumptions_among, join_names
from emisfact.project.settings.file import ProjectFiles


def refuse_open_questions(project_files: ProjectFiles) -> None:
    """In a draft, make an error of its undecided sheets, and of each assumption that has a fix."""
    draft, file, problems = project_files.settings.draft, project_files.file, project_files.problems
    if draft is None:
        return
    if draft.undecided:
        problems.once(undecided_error(file.where("draft", "undecided"), draft.undecided))
    if unanswered := [problem for problem in assumptions_among(problems.warnings) if problem.fix]:
        problems.absorb(InputError(unanswered))
        for problem in unanswered:
            del problems.warnings[problem]
        problems.error(
            file.where("draft"),
            "The project is a draft, so its open questions stop it.",
            "Answer them with 'emisfact check --ask'.",
            code="open-questions",
        )


def undecided_error(where: str, files: Sequence[str]) -> Problem:
    return Problem(
        where,
        f"It is not decided what these hold: {join_names(files, 12)}.",
        "Run 'emisfact check --ask'. Or name each that is needed under [inputs], and then delete "
        "the list 'undecided'.",
        "error",
        code="undecided-sheets",
    )
