import sys

from coarray_lib._cli import main

sys.exit(main())
