"""The ``sondebook`` command, and ``python -m sondebook``."""

from sondebook.core.speed.own_process import tune_process


def start() -> None:
    """Run the command in a process that has nothing else to do."""
    tune_process()
    from sondebook.cli.app import main

    main()


if __name__ == "__main__":
    start()
