"""``python -m stockbook`` is the same as the ``stockbook`` command."""

from stockbook.cli import main

if __name__ == "__main__":
    main()
