import sys

from ddms._cli.main import main

sys.exit(main())
