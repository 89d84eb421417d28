"""The names of things that the user has not named."""


def numbered_variables(count: int) -> list[str]:
    return [f"x{index}" for index in range(count)]


def numbered_constraints(count: int) -> list[str]:
    return [f"constraint_{number}" for number in range(1, count + 1)]
