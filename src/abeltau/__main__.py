"""Run the command as `python -m abeltau`."""

from abeltau.cli import main

if __name__ == "__main__":
    main()
