"""`python -m tactus_dask`."""

from .command import main

raise SystemExit(main())
