from tests.client.conftest import nowhere  # noqa: F401 (a fixture)
