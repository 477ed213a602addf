import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))  # so that `python path/to/reference_oms` works

from reference_oms.driver import main

main()
