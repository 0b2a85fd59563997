"""The anomalies, by equation: arrays in, arrays and labels out. A type is a file and a row."""
