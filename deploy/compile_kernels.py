"""Fills the cache with every installed strategy's kernels, so that an image starts without that wait."""

from dayrunner_core.errors import InputError
from dayrunner_core.runtime import plugins
from dayrunner_routing import Routing

if __name__ == "__main__":
    for name in plugins.names("routing"):
        try:
            routing = Routing.named(name)
        except InputError as error:  # An optional extra that is not installed.
            print(f"skipped: {error}")
        else:
            routing.warm()
            print(f"compiled {name}")
