#!/usr/bin/env python3
from smsportal.cli import main

if __name__ == "__main__":
    main()
