import sys

from issim.cli import main

sys.exit(main())
