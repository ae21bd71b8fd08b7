"""Each analysis as one function, whose result can be looked at, drawn and saved."""
