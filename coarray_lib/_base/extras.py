"""What to tell a user who lacks one of the package's extras."""


def how_to_install(extra: str) -> str:
    """Never by the package's name alone, under which an index may hold a stranger's."""
    return (
        f'in the source folder run pip install ".[{extra}]", or else pip install '
        f'"coarray-lib[{extra}] @ WHEEL" with the address of the wheel on the book\'s page '
        "'Take it with you'"
    )
