"""Delimited text and workbooks: from rows of cells to tables of links, nodes and risks."""
