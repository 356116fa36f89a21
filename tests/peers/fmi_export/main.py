"""Runs one check of exported FMUs in the current folder: `main.py MODULE FUNCTION`."""

import importlib
import sys

getattr(importlib.import_module(sys.argv[1]), sys.argv[2])()
