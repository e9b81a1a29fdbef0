"""Reading network files. `formats` picks a reader, and each reader fills in a `Listing`.

NetworkX's readers refuse or silently misread many files as they are published, know no line
numbers, and build a graph of a gigabyte a million edges. So only the layers below the network
come from libraries: CSV, JSON, XML, workbooks and compression.

A table goes from `cells` to a `sheet`, where `tables` weighs its layouts.
"""
