"""Getting a region's series from the web services of ENTSO-E and JAO."""
