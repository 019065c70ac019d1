"""Whole scoring runs, from tables to output files: streaming, many files and Dask."""
