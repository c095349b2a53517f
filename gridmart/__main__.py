import sys

from gridmart.cli import main

sys.exit(main())
