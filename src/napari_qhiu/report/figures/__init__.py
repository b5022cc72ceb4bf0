"""The figures of the report, drawn with matplotlib. Import this late: it takes half a second."""
