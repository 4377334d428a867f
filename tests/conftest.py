import os

import pytest
from hypothesis import settings

# Plots open no window, here or in the commands that the tests start.
os.environ["MPLBACKEND"] = "Agg"

pytest.register_assert_rewrite("support")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")
