"""What leaves the warehouse: queries, exports, and copies for BI tools."""
