"""What a user does on the console's page."""


def part(page, name):
    return page.get_by_role("region", name=name, exact=True)


def press(within, name):
    within.get_by_role("button", name=name, exact=True).click()


def await_step_back(page):
    """Closing a story steps back in the history a moment later, which would undo a change of address made meanwhile."""
    page.wait_for_function("() => navigation.canGoForward")


def fill(within, **values):
    for name, value in values.items():
        within.locator(f"input[name={name}]").fill(value)
