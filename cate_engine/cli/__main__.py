"""`python -m cate_engine.cli`, for where the `cate-engine` command is not on the path."""

import sys

from cate_engine.cli import main

sys.exit(main())
