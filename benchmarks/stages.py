"""Where one command spends its time. Usage: stages.py ARGUMENTS, as for emisfact.

A thread samples the main thread's stack, which slows the command far less than cProfile does.
"""

import contextlib
import io
import sys
import threading
import time
from collections import Counter
from pathlib import Path
from types import FrameType

# A sample belongs to the first stage that has a function on the stack.
STAGES = {
    "importing": {"<module>"},
    "loading": {"load_scenarios", "read_projects"},
    "planning": {"plan", "plan_runs"},
    "reading back": {"read"},
    "proving": {"prove_files", "prove_update"},
    "writing": {"write_model", "write_run"},
    "CSV files": {"write_csv", "balance_table", "id_table"},
    "report": {"_write_for_people"},
}
_INTERVAL_S = 0.002


def stage_of(frame: FrameType | None) -> str:
    names = set()
    while frame and frame.f_code.co_filename != __file__:
        code = frame.f_code
        if "emisfact" in Path(code.co_filename).parts or code.co_name == "<module>":
            names.add(code.co_name)
        frame = frame.f_back
    return next((stage for stage, own in STAGES.items() if own & names), "other")


def sample(thread: int, seconds: Counter[str], done: threading.Event) -> None:
    last = time.perf_counter()
    while not done.wait(_INTERVAL_S):
        now = time.perf_counter()
        seconds[stage_of(sys._current_frames().get(thread))] += now - last
        last = now


def main() -> None:
    seconds: Counter[str] = Counter()
    done = threading.Event()
    sampler = threading.Thread(target=sample, args=(threading.get_ident(), seconds, done))
    sampler.start()
    try:
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            from emisfact import cli

            cli.main(sys.argv[1:])
    except SystemExit as ending:
        if ending.code:
            raise
    finally:
        done.set()
        sampler.join()
    print(" | ".join(f"{seconds[stage] / seconds.total():.0%}" for stage in [*STAGES, "other"]))


if __name__ == "__main__":
    main()
