"""`gridmart explore`: a local web app on the marts."""
