"""A strategy whose search lasts for as long as a test wants."""

import time
from pathlib import Path

from dayrunner_core.runtime import supervision
from dayrunner_routing.strategies.mitrovic_minic.insertion import Insertion

# Only the router under test imports this. On a slow machine it would give the search up too soon.
supervision.GIVE_UP_REPLAY_S = 600


class Held(Insertion):
    """While the file `hold` exists, it stops at a plan with a parcel aboard, and makes the file `holding`."""

    folder: Path

    def plan(self, view):
        if (self.folder / "hold").exists() and any(job.status == "aboard" for job in view.jobs.values()):
            (self.folder / "holding").touch()
            while (self.folder / "hold").exists():
                time.sleep(0.02)
        return super().plan(view)
