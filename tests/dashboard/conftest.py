import os
import sys
from pathlib import Path

import pytest

from automodal import identify
from automodal.data import examples

# The importlib mode puts no folder on the path, and the benchmark shares the driver.
sys.path.insert(0, str(Path(__file__).parent))


@pytest.fixture(scope="session")
def chain():
    return examples.chain()


@pytest.fixture(scope="session")
def result(chain):
    return identify(chain.frf, resamples=20)


@pytest.fixture(scope="module")
def browser():
    """Module scope, because Playwright keeps an event loop running, under which analyses go to a thread."""
    from driver import launch
    from playwright.sync_api import Error, sync_playwright

    with sync_playwright() as playwright:
        try:
            chromium = launch(playwright)
        except Error:
            if os.environ.get("CI", "").lower() in ("true", "1"):
                raise
            pytest.skip("Chromium is missing; install it, or run: playwright install chromium")
        yield chromium
        chromium.close()


@pytest.fixture
def visit(browser):
    """Makes visitors, and fails the test on any console error or outside request."""
    from driver import Visitor

    visitors = []

    def new(**options):
        visitors.append(Visitor(browser, **options))
        return visitors[-1]

    yield new
    problems = [problem for visitor in visitors for problem in visitor.problems]
    for visitor in visitors:
        visitor.context.close()
    assert not problems, "\n".join(problems)
