"""`python -m tray_planner.cli`."""

import sys

from tray_planner.cli.main import main

sys.exit(main())
