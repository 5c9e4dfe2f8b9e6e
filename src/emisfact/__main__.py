"""The program's entry. It imports nothing at first, so that Ctrl-C is quiet from the start."""

import sys

_INTERRUPTED = 130


def main() -> None:
    try:
        _quiet_libraries()
        from emisfact import cli

        cli.main()
    except KeyboardInterrupt:
        print("Stopped.", file=sys.stderr)
        sys.exit(_INTERRUPTED)


def _quiet_libraries() -> None:
    """Hide warnings and logs that are meant for programmers, unless -W asks for them."""
    import logging
    import warnings

    if not sys.warnoptions:
        warnings.simplefilter("ignore")
        # Some libraries put filters of their own before ours. Theirs go to the log, and so nowhere.
        logging.captureWarnings(True)
        logging.disable()


if __name__ == "__main__":
    main()
