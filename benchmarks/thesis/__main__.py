import sys

from benchmarks.thesis.cli import main

sys.exit(main())
