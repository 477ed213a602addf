"""What a user does on the console's page."""


def part(page, name):
    return page.get_by_role("region", name=name, exact=True)


def press(within, name):
    within.get_by_role("button", name=name, exact=True).click()


def fill(within, **values):
    for name, value in values.items():
        within.locator(f"input[name={name}]").fill(value)
