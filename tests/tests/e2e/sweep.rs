//! `host sweep`, alone and on Dask.
