"""A worker that takes every kind of job."""

from contextlib import closing
from pathlib import Path

from .jobs import Jobs
from .search_pool import SearchPool
from .serving import serve


def _team(helpers: int) -> closing[SearchPool]:
    return closing(SearchPool(helpers, str(Path.cwd())))


if __name__ == "__main__":
    serve(lambda: Jobs(_team).steps)
