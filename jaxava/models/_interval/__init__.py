"""The model of one trace: its prior, operators, terms and posterior."""
