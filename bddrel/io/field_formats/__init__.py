"""The formats of one field of engineering, one module each: water, power, telecom, roads."""
