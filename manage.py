#!/usr/bin/env python
"""The `arraywatch` command."""

from portal.cli import main

if __name__ == "__main__":
    main()
