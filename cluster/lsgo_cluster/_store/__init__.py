"""Stored results: study.json, and one Parquet file for each trial, in a folder or an object store."""

from lsgo_cluster._store.location import Location, is_uri, open_location
from lsgo_cluster._store.opening import open_store
from lsgo_cluster._store.read import Results, read_results
from lsgo_cluster._store.write import Store

__all__ = ["Location", "Results", "Store", "is_uri", "open_location", "open_store", "read_results"]
