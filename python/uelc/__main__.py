"""The `uelc` command."""

import signal
import sys

from uelc import _native
from uelc._errors import Error


def main() -> int:
    """Runs the command on `sys.argv`, and gives its exit code."""
    # Python's own handler would not run until the command had ended.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        return _native.main(["uelc", *sys.argv[1:]])
    except Error as error:
        print(error, file=sys.stderr)
        return 101


if __name__ == "__main__":
    sys.exit(main())
