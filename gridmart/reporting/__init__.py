"""The report: plotly figures drawn from the marts, on one page that works offline."""
