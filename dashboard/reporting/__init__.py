"""The report.

`document.report` fills report.html with the plots and tables of a result.
"""
