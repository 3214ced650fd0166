import pytest

from monitor.data.formats import isolated


@pytest.fixture(scope="class")
def in_process():
    """Sound files need no process of their own, which takes a third of a second to start."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            isolated,
            "read",
            lambda name, request: __import__(name, fromlist=["read"]).read(request),
        )
        yield
